"""Finds what a model should not learn from, in the training steps and in every history.

`inactivity` finds zeros that mean "not open", `breaks` finds spikes, shocks and level shifts,
`screen` applies both, and `warnings` puts their findings into words. The input never changes.
"""
