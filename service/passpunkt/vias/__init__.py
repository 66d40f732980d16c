"""The kinds of via, one to a module, and the catalogue that finds a via by its name."""
