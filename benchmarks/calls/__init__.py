"""The time of whole calls and commands, as a user makes them."""
