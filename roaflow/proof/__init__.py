"""The provers, which search for witnesses and are not trusted, and the checker's public names."""

from roaflow.checker.algebra import Frame
from roaflow.checker.certificate import Certificate
from roaflow.checker.channel.witnesses import ChannelEnergyWitness, ChannelWitness
from roaflow.checker.claims import Global, Regional, Trapped
from roaflow.checker.exact import rational
from roaflow.checker.limits.corners import corner_degree, uncertain_terms
from roaflow.checker.limits.enclosure import Enclosure
from roaflow.checker.squares import Block
from roaflow.checker.trapping.falls import DrainedFall, LosslessFall, TensorFall
from roaflow.checker.trapping.witness import TrappingWitness
from roaflow.checker.witnesses.lossless import GlobalWitness
from roaflow.checker.witnesses.sos import SosWitness
from roaflow.checker.witnesses.tensor import TensorWitness
from roaflow.lmi.balancing import polynomial_units
from roaflow.lmi.extent import nearest_boundary, sample_directions
from roaflow.lmi.hardness import hardest_corner
from roaflow.lmi.lossless import conserves
from roaflow.parts.candidate import Evidence
from roaflow.parts.composition import method_for
from roaflow.parts.fitting import fitted
from roaflow.parts.invariants import conserved_form, global_candidate
from roaflow.proof.block_sos import INTERIOR_POINT_ROWS, quartic_program, solve_block_level
from roaflow.proof.enclosed import StandIn
from roaflow.proof.gram import GramLayout, gram_unknowns
from roaflow.proof.polynomial_global import polynomial_global_candidate
from roaflow.proof.prover import with_more_decay
from roaflow.proof.sos import MAX_SOS_UNKNOWNS, solve_sos_level
from roaflow.proof.tensor import cubic_bound
from roaflow.squares.coordinates import Coordinates
from roaflow.squares.draft import Ball, PolynomialDraft, inner_ball, limit_proof, multipliers_in
from roaflow.squares.path.follower import Path
from roaflow.squares.path.stepper import Goal
from roaflow.squares.program import SosProgram
from roaflow.squares.reduction import as_floats, exact_mixture, null_space, reduced
from roaflow.squares.sizes import block_work, fits_in_memory, memory_needed, moment_count, require_memory
from roaflow.systems.channel_function import ChannelFunction, Head
from roaflow.systems.family import MAX_RANGES
from roaflow.systems.polynomials import Polynomial, basis_change, labels_of, monomials
from roaflow.verdict.as_typed import holds_as_typed
from roaflow.verdict.verifying import Verdict, verify
from roaflow.verdict.wording.describing import describe_state

__all__ = [
    "INTERIOR_POINT_ROWS",
    "MAX_RANGES",
    "MAX_SOS_UNKNOWNS",
    "Ball",
    "Block",
    "Certificate",
    "ChannelEnergyWitness",
    "ChannelFunction",
    "ChannelWitness",
    "Climb",
    "Coordinates",
    "DrainedFall",
    "Enclosure",
    "Evidence",
    "Forecast",
    "Frame",
    "Global",
    "GlobalWitness",
    "Goal",
    "GramLayout",
    "Head",
    "LosslessFall",
    "Path",
    "Polynomial",
    "PolynomialDraft",
    "Regional",
    "SosProgram",
    "SosWitness",
    "StandIn",
    "TensorFall",
    "TensorWitness",
    "Trapped",
    "TrappingWitness",
    "Verdict",
    "as_floats",
    "basis_change",
    "block_work",
    "conserved_form",
    "conserves",
    "corner_degree",
    "cubic_bound",
    "describe_state",
    "exact_mixture",
    "fits_in_memory",
    "fitted",
    "global_candidate",
    "gram_unknowns",
    "hardest_corner",
    "holds_as_typed",
    "inner_ball",
    "labels_of",
    "limit_proof",
    "memory_needed",
    "method_for",
    "moment_count",
    "monomials",
    "multipliers_in",
    "nearest_boundary",
    "null_space",
    "polynomial_global_candidate",
    "polynomial_units",
    "quartic_program",
    "rational",
    "reduced",
    "require_memory",
    "sample_directions",
    "solve_block_level",
    "solve_sos_level",
    "uncertain_terms",
    "verify",
    "with_more_decay",
]
