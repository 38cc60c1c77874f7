"""Study files, their runs on Dask, and the tables of errors."""
