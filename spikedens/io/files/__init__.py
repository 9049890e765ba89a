"""Containers that several formats build on. They know nothing of spikes or position."""
