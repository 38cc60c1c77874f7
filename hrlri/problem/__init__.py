"""What the user states: the equation, its ends and its data. Nothing here knows a solver."""
