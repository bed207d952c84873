"""The check that solutions end in a ball. It is all in exact arithmetic."""
