"""`solve`: asks each kind of solver whether it can take a problem, and picks one."""
