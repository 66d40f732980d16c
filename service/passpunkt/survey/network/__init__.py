"""Adjustment of plane networks (Jordan 1895, Komel 1903)."""
