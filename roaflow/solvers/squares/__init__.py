"""Poses a program of sums of squares, which a backend or the path then solves."""
