"""A primal-dual interior-point path through a program that may have products of unknowns.

Each condition reads ``𝒜(X) = p(u)``: its Gram blocks ``X`` add up to a polynomial that is bilinear in the
unknowns ``u``. Its dual is a vector of moments ``y``, with the Hankel blocks ``Z = 𝒜*(y)``.
"""
