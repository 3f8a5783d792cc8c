"""What makes a point a solution, what proves it, and what proves that there is none. `rule` states the rule."""
