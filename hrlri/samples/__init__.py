"""Finding sample values and their coordinates in a user's files and arrays."""
