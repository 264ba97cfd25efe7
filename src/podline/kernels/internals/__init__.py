"""All that leans on numba's internals. Only the guard in `kernels/compile.py` imports it."""
