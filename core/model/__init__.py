"""The fitted model: point forecasts, their uncertainty, and its storage."""
