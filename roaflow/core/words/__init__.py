"""The theorem, and the ways to write it down."""
