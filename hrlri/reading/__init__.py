"""Text as people write it: expressions, YAML, and the checks that name a bad key."""
