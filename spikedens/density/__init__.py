"""Density estimators, one to a module: points in, density out.

`base` is their interface, and `lattice` the grid of their fast route. The folders are private.
"""
