"""From a user's files and arrays to values on the grid of a domain.

`files` reads a source, and `placing` lays it on the domain, one `axis` at a time.
"""
