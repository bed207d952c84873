"""The plugin interfaces, their registry, and the methods composed from them."""
