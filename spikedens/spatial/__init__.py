"""Scores, fields, significance and decoding, from rate maps."""
