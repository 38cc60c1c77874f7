"""What a run leaves: its stepped modes and its band, with their values and norms."""
