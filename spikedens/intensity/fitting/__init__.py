"""The machinery that fits and stores the models."""
