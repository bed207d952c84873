"""From a checked certificate to a statement about the user's model."""
