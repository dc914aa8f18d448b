"""Compiling with Numba: the disk cache, the vector type, and named layouts of memory."""
