"""Watches models after their training: anomalies, accuracy, and the warning `stale_model`."""
