"""The work that precedes a transformation: from users' files, through the mathematics, to results and tables."""
