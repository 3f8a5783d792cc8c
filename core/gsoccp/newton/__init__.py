"""What every Newton step is made of: scales, the natural map at a point, and its matrix. The callers iterate."""
