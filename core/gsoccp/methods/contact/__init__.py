"""What `auto` does for frictional contact: sweeps, and the order of its stages."""
