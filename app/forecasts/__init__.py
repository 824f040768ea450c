"""Forecasts and impulse responses of fitted models."""
