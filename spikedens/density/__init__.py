"""Density estimators: points in, density out."""
