"""Sweeps, their store, and their tables, figures and report."""

from roaflow.study.comparison import Comparison
from roaflow.study.point import Point
from roaflow.study.study import Study
from roaflow.study.sweep import compare

__all__ = ["Comparison", "Point", "Study", "compare"]
