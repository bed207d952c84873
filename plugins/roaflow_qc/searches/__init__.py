"""Searches over what a containment holds fixed."""
