"""From stores to errors, orders and tables."""
