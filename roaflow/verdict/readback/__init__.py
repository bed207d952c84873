"""Holds a proved system against the equations as written. It shares no code with their expansion."""
