"""The compiled cascade for small problems."""
