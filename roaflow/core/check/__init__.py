"""The claims, and what every check and every format has. A theorem rests on these."""
