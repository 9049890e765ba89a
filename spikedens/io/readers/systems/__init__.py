"""The files of acquisition systems."""
