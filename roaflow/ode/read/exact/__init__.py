"""A model's equations in exact arithmetic, from their expressions to the one rounding."""
