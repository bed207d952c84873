"""Posing a sum-of-squares program, and solving it: by a backend, or along its own path."""
