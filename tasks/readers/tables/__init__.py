"""Finding the tables in a sheet: the runs of periods, the numbers beside them, and their labels."""
