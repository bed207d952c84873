"""Shear flows, and reduced models of them."""

from roaflow import Model, Suite, hookimpl
from roaflow_flows.channels import Couette, Poiseuille
from roaflow_flows.couette9 import Couette9
from roaflow_flows.navier_stokes import CouettePde, PoiseuillePde
from roaflow_flows.suites import PaperSuite, SmallSuite
from roaflow_flows.waleffe import Waleffe
from roaflow_flows.wkh import WKH

__all__ = ["WKH", "Couette", "Couette9", "CouettePde", "Poiseuille", "PoiseuillePde", "Waleffe"]


@hookimpl
def roaflow_models() -> list[Model]:
    return [WKH(), Couette9(), Waleffe(), Couette(), Poiseuille(), CouettePde(), PoiseuillePde()]


@hookimpl
def roaflow_suites() -> list[Suite]:
    return [PaperSuite(), SmallSuite()]
