"""Formats that may hold anything."""
