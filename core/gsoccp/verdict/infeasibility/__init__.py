"""Proofs that no point meets a problem's affine rows and bounds."""
