"""Numba kernels: SI arrays in, failure times and their derivatives out."""
