"""A problem in the form that the kernels read."""
