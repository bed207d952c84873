"""Systems, polynomials, Lyapunov functions, symmetry and geometry."""
