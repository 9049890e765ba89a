"""Judging a model, which needs only its ``intensity`` method."""
