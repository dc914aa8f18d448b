"""Compiling with Numba: the disk cache and the vector type."""
