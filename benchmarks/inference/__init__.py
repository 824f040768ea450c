"""Simulations of standard errors, false discoveries, learned orders and ranks."""
