"""The formats and the witnesses of equations. A theorem rests on these."""
