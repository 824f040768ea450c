"""The engine that every iterative estimator shares.

`moments` reduces the data to a `System` for one side, a solver (`dense`, `bands`, `lasso`) turns
that into coefficients, and `sweeps` alternates between the sides.
"""
