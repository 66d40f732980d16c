"""Reports: each result as sections of text, tables and pictures, for a terminal or one HTML page."""
