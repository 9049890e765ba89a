"""Checking and cleaning what a `Recording` is made from, once."""
