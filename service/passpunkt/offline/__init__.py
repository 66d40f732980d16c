"""The offline workshop: from users' files, through the mathematics, to results and tables."""
