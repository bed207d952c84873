"""Named sets of benchmark problems. All are quadratic, so that every method takes them."""

from pathlib import Path
from types import MappingProxyType
from typing import Any

from roaflow import Published, Suite

_FILES = Path(__file__).with_name("benchmarks")
_PAPER = 'Toso, Drummond and Duncan, "Regional Stability Analysis of Transitional Fluid Flows"'


def _row(label: str, wkh: str, couette9: str, **options: Any) -> Published:
    return Published(
        label, _PAPER, {"wkh": wkh.split(), "couette9": couette9.split() or [None] * 5}, **options
    )


class PaperSuite(Suite):
    """The ten cases of the paper's table, with its values."""

    name = "paper-suite"
    featured = MappingProxyType({"wkh": {"Re": 10}})
    published = (
        _row("Simulation", "0.221 0.0480 0.0215 0.0124 0.0081", "", role="upper bound"),
        _row(
            "Algorithm 1",
            "0.120 0.0282 0.0121 0.0076 0.0049",
            "0.0031 0.0019 0.0013 0.0011 0.0009",
            method="toso-printed",
        ),
        _row(
            "Kalur et al.",
            "0.100 0.0232 0.0100 0.0054 0.0034",
            "0.0024 0.0015 0.0010 0.0007 0.0006",
            role="baseline",
            method="kalur-a",
        ),
        _row(
            "Liu and Gayme",
            "0.0383 0.0063 0.0021 0.0010 0.0006",
            "0.0010 0.0006 0.0004 0.0003 0.0002",
            role="baseline",
            method="liu-gayme",
        ),
    )

    def problems(self) -> list[tuple[Any, dict[str, Any]]]:
        return [("wkh", {"Re": [5, 10, 15, 20, 25]}), ("couette9", {"Re": [100, 125, 150, 175, 200]})]


class SmallSuite(Suite):
    """The paper's ten cases, and six more from four models of two or three states."""

    name = "small-suite"

    def problems(self) -> list[tuple[Any, dict[str, Any]]]:
        return [
            *PaperSuite().problems(),
            (_FILES / "convection.toml", {"rho": [10, 20]}),
            (_FILES / "lift_up.toml", {"Re": [10, 100]}),
            (_FILES / "competition.toml", {}),
            (_FILES / "rossler.toml", {}),
        ]
