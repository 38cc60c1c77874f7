"""The periodic problem that is solved in place of the user's, and its compiled f."""
