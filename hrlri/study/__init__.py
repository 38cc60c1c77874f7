"""Reading a study file into a plan of runs."""
