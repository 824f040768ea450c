"""The effects of covariates and of the calendar: taken out of a history, put back in a forecast.

`core.training.effects` learns them.
"""
