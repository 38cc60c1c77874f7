"""The cost of one step, and of reading a solution."""
