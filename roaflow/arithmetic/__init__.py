"""Numbers, polynomials, expressions, balls and Taylor models. A check trusts all of these."""
