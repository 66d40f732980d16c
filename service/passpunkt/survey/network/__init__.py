"""Adjustment of networks in the plane, in height and in space (Jordan 1895, Komel 1903).

A reader fills a `builder`, which makes the `model`. `usable` leaves out what cannot be determined, and takes the
`starting_values`. `adjustment` solves the `equations` after their `reduction`, on the `datum`. `diagnosis` explains a
misfit, `stations`, `conditions` and `error_figures` are the classical checks, and `results` turns all into plain data.
"""
