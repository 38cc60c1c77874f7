"""From tables and solutions to Matplotlib figures."""
