"""Table files: their format, the catalogue, and exchange with PROJ's formats."""
