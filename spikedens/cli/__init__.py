"""The command line."""

from spikedens.cli.commands import app, main

__all__ = ["app", "main"]
