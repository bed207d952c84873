"""The way from a file or another library to a system, and back from a proof to its model."""
