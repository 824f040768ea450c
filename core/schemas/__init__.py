"""What fits and backtests take and return."""
