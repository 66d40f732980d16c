"""The checks of a job's result. They know no format, see every batch once, and keep a bounded amount of it."""
