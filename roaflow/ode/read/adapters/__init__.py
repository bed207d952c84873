"""From the objects of other libraries to a system."""
