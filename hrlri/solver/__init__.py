"""The time loop, the recovery of high frequencies, solutions and their errors."""
