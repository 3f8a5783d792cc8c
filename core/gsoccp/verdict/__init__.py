"""The one rule that says whether a point is a solution. docs/solved.md defines it."""
