"""What every Newton-like method shares: constants, scales, the Newton operator, and the record of end points."""
