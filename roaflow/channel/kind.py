"""Channel flows, as the rest of roaflow asks for them."""

import os
from collections.abc import Sequence
from typing import Any

from roaflow.channel.check.format import CHANNEL_FORMATS
from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.matching import ChannelMatching
from roaflow.channel.read.model import ChannelModel
from roaflow.channel.read.other_physics import refuse_missing_physics, refuse_other_physics
from roaflow.channel.read.ranges import flow_over
from roaflow.channel.read.velocity import VelocityField
from roaflow.channel.simulate.growth import energy_limit
from roaflow.channel.simulate.stability import require_no_growing_wave
from roaflow.channel.simulate.thresholds import ChannelThreshold
from roaflow.channel.words.overview import ChannelOverview
from roaflow.channel.words.setting import describe_scope
from roaflow.channel.words.theorem import ChannelTheorem
from roaflow.core.check.proof import Proof
from roaflow.core.check.proved import Proved
from roaflow.core.kind import Kind, Position
from roaflow.core.model.ranges import Range
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Model
from roaflow.core.read.file_model import ModelFile
from roaflow.core.read.matching import Matching
from roaflow.core.thresholds import ThresholdSearch
from roaflow.core.words.theorem import Theorem
from roaflow.support.errors import InputError

_ROUNDING = 1e-9  # of the V of a field


class ChannelKind(Kind[ChannelFlow]):
    subjects = (ChannelFlow,)
    formats = CHANNEL_FORMATS
    sections = ("channel",)
    has_fields = True

    def model_in(self, file: ModelFile) -> Model | None:
        if file.document is None or "channel" not in file.document.others:
            return None
        file.refuse_array_options()
        file.refuse_networks()
        return ChannelModel(file.document, file.notes)

    def refuse_known_wish(self, name: str, model: Model | None) -> None:
        refuse_other_physics(name) if model is None else refuse_missing_physics(name, model)

    def over_ranges(
        self, anchored: ChannelFlow, model: Model, given: dict[str, Any], ranges: dict[str, Range]
    ) -> ChannelFlow:
        return flow_over(model, given, ranges)

    def prepared(self, subject: ChannelFlow) -> ChannelFlow:
        require_no_growing_wave(subject)
        return subject

    def threshold_search(self, subject: ChannelFlow) -> type[ThresholdSearch]:
        return ChannelThreshold

    def matching(self, proof: Proof[ChannelFlow], model: Subject) -> Matching:
        return ChannelMatching(proof, model)

    def energy_limit(self, subjects: Sequence[ChannelFlow], parameter: str) -> float | None:
        is_one_box = len({(each.U, each.Lx, each.Lz, each.dimensions) for each in subjects}) == 1
        return energy_limit(subjects[0]).Re if parameter == "Re" and is_one_box else None

    def theorem(self, certificate: Proof[ChannelFlow], proved: Proved, matches_model: bool) -> Theorem:
        return ChannelTheorem(certificate, proved, matches_model)

    def overview(self, subject: ChannelFlow) -> ChannelOverview:
        return ChannelOverview(subject)

    def read_start(self, subject: ChannelFlow, given: Any) -> VelocityField:
        if not isinstance(given, VelocityField | str | os.PathLike):
            raise InputError("the state of a channel flow is a VelocityField, or a .nc or .npz file of one")
        field = given if isinstance(given, VelocityField) else VelocityField.load(given)
        field.require_perturbation_of(subject)
        return field

    def position(self, proof: Proof[ChannelFlow], x: Any, absolute: bool) -> Position:
        if absolute:
            raise InputError("a velocity field is the difference from laminar flow, so it cannot be absolute")
        value = proof.V(x)
        return Position(proof.is_global or bool(value * (1 + _ROUNDING) <= 1))

    def norm(self, subject: ChannelFlow) -> str:
        return subject.norm_name

    def scope(self, subject: ChannelFlow) -> str:
        return describe_scope(subject)
