"""One run: its settings, its cost and its time loop."""
