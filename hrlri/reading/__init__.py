"""Text as people write it: expressions, YAML, CSV, and the checks that name a bad key."""
