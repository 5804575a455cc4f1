"""Building the PyMC model, sampling it and checking the fit."""
