"""Proofs that an affine problem has no feasible point."""
