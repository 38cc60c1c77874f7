"""Free waves in closed form, which carry a solution's jumps. See docs/how-it-works/hr-front.md."""
