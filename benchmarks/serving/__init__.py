"""How fast forecasts are served: `python -m benchmarks.serving`."""
