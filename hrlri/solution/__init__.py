"""What the user gets from a solver of any kind, and what each kind must provide for it."""
