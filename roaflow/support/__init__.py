"""Errors, files, validation, formatting and threads: what every other folder may use."""
