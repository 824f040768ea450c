"""Finds what a model should not learn from, in the training steps and in every history.

`inactivity` finds zeros that mean "not open", `jumps` finds extreme changes and `breaks` explains
them, `screen` applies all three, and `warnings` puts the findings into words.
"""
