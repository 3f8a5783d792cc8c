"""Generalized second-order cone complementarity: G(x) in K, F(x) in the dual cone, F(x)·G(x) = 0."""
