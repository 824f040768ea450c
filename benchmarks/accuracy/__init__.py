"""Scores `auto` on real series: `python -m benchmarks.accuracy`."""
