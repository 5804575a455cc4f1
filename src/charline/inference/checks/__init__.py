"""Checking a finished fit, from its saved draws alone. Nothing here samples or runs a kernel."""
