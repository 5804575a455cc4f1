"""Labelled datasets, saving and queries."""
