"""Compares a certificate for a channel flow with a model."""

from itertools import zip_longest
from typing import cast

import numpy as np

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.ranges import describe_Re
from roaflow.channel.read.read_back import read_back_base_flow
from roaflow.core.check.proof import Proof
from roaflow.core.read.matching import FLOAT_ERROR, Matching
from roaflow.support.errors import InputError, ProofError


class ChannelMatching(Matching[ChannelFlow]):
    def require_same(self) -> None:
        try:
            self.model.require_known()
        except InputError as error:
            raise ProofError(str(error)) from None
        if self.certified.ranges != self.model.ranges:
            raise ProofError(
                f"the certificate is for {describe_Re(self.certified)}, and {self.model.label} is not"
            )
        if self.certified.dimensions != self.model.dimensions:
            raise ProofError(
                f"the certificate is for {self.certified.dimensions} dimensions, "
                f"and {self.model.label} has {self.model.dimensions}"
            )
        for name, stated in vars(self.certified.physics).items():
            if stated != (actual := getattr(self.model.physics, name)):
                raise ProofError(
                    f"the certificate has {name} = {stated or 0}, and {self.model.label} has {actual or 0}"
                )

    def _are_near(self) -> bool:
        ours, theirs = self.certified.physics.stated, self.model.physics.stated
        is_alike = self.certified.ranges == self.model.ranges and ours.keys() == theirs.keys()
        return (is_alike and self.model.formulas is not None) and all(
            abs(a - b) <= FLOAT_ERROR * np.abs(ours[name]).max()
            for name in ours
            for a, b in zip_longest(np.ravel(ours[name]), np.ravel(theirs[name]), fillvalue=0)
        )

    def read_back(self, proof: Proof) -> None:
        if formulas := self.model.formulas:
            read_back_base_flow(cast(ChannelFlow, proof.system), formulas)
