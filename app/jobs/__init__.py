"""Fits and backtests as jobs: their rows, submission and the queue. `app.worker` runs them."""
