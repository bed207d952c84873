"""A small model as arrays, and a way to read it that allows no warning."""

import warnings

import numpy as np

import roaflow
from roaflow.io import read_model

A = np.array([[-2.0, 1, 0], [0, -3, 1], [0, 0, -1]])
S = np.zeros((3, 3, 3))
S[0, 1, 2] = S[0, 2, 1] = 0.5
S[1, 0, 0], S[2, 1, 1] = 2, -3
H, PLAIN = S.reshape(3, 9), roaflow.QuadraticSystem(A, S)


def quietly(path, **options):
    with warnings.catch_warnings(action="error"):
        return roaflow.load(read_model(path, **options))
