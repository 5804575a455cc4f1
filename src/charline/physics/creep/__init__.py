"""Lifetime under constant load, after Nielsen (1991). `kernel` is the way in."""
