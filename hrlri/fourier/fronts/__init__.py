"""Free waves in closed form, which carry the jumps of a solution. docs/hr-front.md derives them."""
