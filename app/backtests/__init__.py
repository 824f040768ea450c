"""Backtests: models scored out of sample beside the baselines."""
