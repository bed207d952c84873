"""The largest ball in a set ``V ≤ 1`` on which ``V`` falls: one program, and two ways to solve it."""
