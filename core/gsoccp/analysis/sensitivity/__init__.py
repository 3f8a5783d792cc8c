"""Derivatives of a solution by parameters, by implicit differentiation of the natural map."""
