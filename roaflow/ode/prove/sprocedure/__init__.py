"""The S-procedure, from which the methods of quadratic constraints are composed."""
