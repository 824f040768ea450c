"""Trains a named method, and defines what training hands to `core.fit` and `core.backtest`."""
