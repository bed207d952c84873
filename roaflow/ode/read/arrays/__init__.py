"""From named arrays to the parts of a system."""
