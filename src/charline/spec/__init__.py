"""Model files, distributions, units and tables."""
