"""A primal-dual interior-point path through a program that may have products of unknowns.

Each condition reads ``𝒜(X) = p(u)``: its Gram blocks ``X`` add up to a polynomial that is bilinear in the
unknowns ``u``. Its dual is a vector of moments ``y``, with the Hankel blocks ``Z = 𝒜*(y)``.

The path is our own because no library follows a bilinear program. A step factors one Schur complement for
each condition, on every core unless ``OMP_NUM_THREADS`` says otherwise, and in single precision while that
is enough.
"""
