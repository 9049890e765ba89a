"""The maps that a `Flow` is composed of, and the course of its fit."""
