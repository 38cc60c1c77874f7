"""The interface of a kind of solver: the `Run` that it specifies, and the `Solution` it returns."""
