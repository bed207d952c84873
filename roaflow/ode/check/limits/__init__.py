"""The check of limits on the states, and of a system with functions of them, which rests on limits."""
