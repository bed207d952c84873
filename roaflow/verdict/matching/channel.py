"""Compares a certificate for a channel flow with a model."""

from __future__ import annotations

from itertools import zip_longest
from typing import cast

import numpy as np

from roaflow.checker.certificate import Certificate
from roaflow.support.errors import InputError, ProofError
from roaflow.systems.channel import ChannelFlow
from roaflow.verdict.matching.base import FLOAT_ERROR, Matching
from roaflow.verdict.readback.channel import read_back_base_flow


class ChannelMatching(Matching[ChannelFlow]):
    def require_same(self) -> None:
        try:
            self.model.require_known()
        except InputError as error:
            raise ProofError(str(error)) from None
        for name, stated in vars(self.certified.physics).items():
            if stated != (actual := getattr(self.model.physics, name)):
                raise ProofError(
                    f"the certificate has {name} = {stated}, and {self.model.label} has {actual}"
                )

    def _are_near(self) -> bool:
        pairs = zip(vars(self.certified.physics).values(), vars(self.model.physics).values(), strict=False)
        return self.model.derivation is not None and all(
            abs(a - b) <= FLOAT_ERROR * np.abs(ours).max()
            for ours, theirs in pairs
            for a, b in zip_longest(np.ravel(ours), np.ravel(theirs), fillvalue=0)
        )

    def read_back(self, proof: Certificate) -> None:
        if self.model.derivation and (formulas := self.model.derivation.formulas):
            read_back_base_flow(cast(ChannelFlow, proof.system), formulas)
