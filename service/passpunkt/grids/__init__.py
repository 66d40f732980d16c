"""Grids of shifts and of heights: their file formats, and one class for their nodes."""
