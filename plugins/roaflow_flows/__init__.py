"""Reduced models of shear flows."""

from roaflow import Model, hookimpl
from roaflow_flows.channels import Couette, Poiseuille
from roaflow_flows.couette9 import Couette9
from roaflow_flows.waleffe import Waleffe
from roaflow_flows.wkh import WKH

__all__ = ["WKH", "Couette", "Couette9", "Poiseuille", "Waleffe"]


@hookimpl
def roaflow_models() -> list[Model]:
    return [WKH(), Couette9(), Waleffe(), Couette(), Poiseuille()]
