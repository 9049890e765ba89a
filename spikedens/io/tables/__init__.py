"""Parsing tables: encodings, separators, headers and numbers. Knows nothing of their meaning."""
