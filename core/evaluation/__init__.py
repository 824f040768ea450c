"""Out-of-sample errors: metrics, baselines, interval calibration and diagnostics."""
