"""Sparse linear systems whose pattern stays while their values change."""
