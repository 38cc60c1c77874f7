"""What the Snakefile and the commands call: whole sweeps, and their archives."""
