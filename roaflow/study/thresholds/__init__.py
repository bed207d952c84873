"""`threshold`, and its studies over the other parameters of a model."""
