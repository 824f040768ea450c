"""Learns the effects of covariates and of the calendar, before the series itself is modelled."""
