"""Carrying out a scan: points are solved in batches, and gathered into one store."""
