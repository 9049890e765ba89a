"""Spikes, tracking and valid time, checked and converted once."""
