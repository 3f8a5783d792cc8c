"""`auto`: a dense cascade for small problems, and a sparse one for large problems and contact."""
