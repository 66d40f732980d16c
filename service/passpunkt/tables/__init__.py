"""Table files: their format, the pass points that they are made of, and exchange with PROJ's formats."""
