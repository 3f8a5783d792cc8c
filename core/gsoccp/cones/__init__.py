"""The product cone."""
