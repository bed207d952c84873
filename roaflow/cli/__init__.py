"""The command line. Heavy modules load inside the commands, so that `--help` is quick."""

from roaflow.cli.commands import main

__all__ = ["main"]
