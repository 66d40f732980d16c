"""Point lists: which columns hold the coordinates, and how the list is written back."""
