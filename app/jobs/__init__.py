"""Fits and backtests as queued jobs: their rows, the queue, and the workers that run them."""
