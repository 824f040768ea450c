"""The forecaster of method `auto`: several members' forecasts, weighted by horizon.

The members are `autoregression`, `smoothing` and `regression`. `spread` gives the distribution
around their mean, and `forecaster` joins them. `core.auto` fits all of these.
"""
