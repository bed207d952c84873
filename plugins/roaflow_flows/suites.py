"""Named sets of benchmark problems. All are quadratic, so that every method takes them."""

from pathlib import Path
from typing import Any

from roaflow import Suite

_FILES = Path(__file__).with_name("benchmarks")


class PaperSuite(Suite):
    """The ten cases of the paper's table."""

    name = "paper-suite"

    def problems(self) -> list[tuple[Any, dict[str, Any]]]:
        return [("wkh", {"Re": [5, 10, 15, 20, 25]}), ("couette9", {"Re": [100, 125, 150, 175, 200]})]


class SmallSuite(PaperSuite):
    """The paper's ten cases, and six more from four models of two or three states."""

    name = "small-suite"

    def problems(self) -> list[tuple[Any, dict[str, Any]]]:
        return [
            *super().problems(),
            (_FILES / "convection.toml", {"rho": [10, 20]}),
            (_FILES / "lift_up.toml", {"Re": [10, 100]}),
            (_FILES / "competition.toml", {}),
            (_FILES / "rossler.toml", {}),
        ]
