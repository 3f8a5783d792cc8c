"""Many starts of one method, and their merge into a result."""
