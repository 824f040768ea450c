"""What is done to a series before a model is fitted to it, and undone in forecasts."""
