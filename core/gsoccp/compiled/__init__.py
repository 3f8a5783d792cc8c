"""All that touches numba's internals: how kernels are compiled, cached and stopped."""
