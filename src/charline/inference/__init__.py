"""Fitting a model's unknowns to test tables. Only `graph` imports PyMC."""
