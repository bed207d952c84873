"""The reading of a model file, as far as all kinds share it."""
