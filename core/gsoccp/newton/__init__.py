"""What every Newton-like method shares: scales, the natural map's matrix, the polish, and the record of end points."""
