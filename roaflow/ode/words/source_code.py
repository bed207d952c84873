"""``V``, its gradient and the test of its proved set, as source code that needs no roaflow.

Names from a file reach it only in comments of one line, in ASCII. A polynomial stays in its own
coordinates, as expanding it in the model's would cost digits.
"""

import json
import math
import re
import textwrap
from typing import Any, cast

import numpy as np

from roaflow.core.check.claims import Trapped
from roaflow.core.model.boxed_function import BoxedFunction
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.words.theorem import Theorem, as_lines
from roaflow.ode.check.trapping.witness import TrappingWitness
from roaflow.ode.words.premises import labelled_system
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError
from roaflow.support.formatting import printable
from roaflow.support.spelling import PLAINLY

_MATLAB_KEYWORDS = (  # and Octave's, which has more
    "break case catch classdef continue else elseif end for function global if otherwise parfor "
    "persistent return spmd switch try while do until unwind_protect unwind_protect_cleanup end_try_catch "
    "end_unwind_protect endarguments endclassdef endenumeration endevents endfor endfunction endif "
    "endmethods endparfor endproperties endspmd endswitch endwhile"
)
_OTHER_TOTALS = (
    "A state with other conserved totals does not return, so contains is false there, whatever V is."
)
_PYTHON = """\
\"\"\"A Lyapunov function V, its gradient and its proved set, from a certificate that roaflow checked.\"\"\"

{header}

import numpy as np


def _coordinates(state):
    state = np.asarray(state, dtype=float)
    if state.shape[-1:] != EQUILIBRIUM.shape:
        raise ValueError(f"a state has {{len(EQUILIBRIUM)}} entries")
    return (state - EQUILIBRIUM) @ TO_Y.T


def V(state):
    y = _coordinates(state)
    with np.errstate(all="ignore"):
        value = {value}
    return np.where(np.isfinite(value) & (np.abs(y).max(axis=-1) <= BOX), value, np.inf)[()]


{gradient}

def contains(state):
    level = V(state)
    x = np.asarray(state, dtype=float) - EQUILIBRIUM
    sizes = np.abs(x) + np.abs(EQUILIBRIUM)
    has_the_totals = np.all(np.abs(x @ TOTALS.T) <= 1e-14 * sizes @ np.abs(TOTALS.T), axis=-1)
    return (level <= LEVEL) & has_the_totals & (np.sum(x @ ENERGY * x, axis=-1) <= RADIUS**2)


{arrays}
"""
_PYTHON_QUADRATIC = {
    "value": "np.sum(y @ P * y, axis=-1)",
    "gradient": """\
def gradient(state):
    return 2 * _coordinates(state) @ P @ TO_Y
""",
}
_PYTHON_POLYNOMIAL = {
    "value": "np.prod(y[..., None, :] ** EXPONENTS, axis=-1) @ COEFFICIENTS",
    "gradient": """\
def gradient(state):
    y = _coordinates(state)[..., None, :]
    slopes = [
        np.prod(y ** np.maximum(EXPONENTS - unit, 0), axis=-1) @ (EXPONENTS @ unit * COEFFICIENTS)
        for unit in np.eye(len(TO_Y), dtype=int)
    ]
    return np.stack(slopes, axis=-1) @ TO_Y
""",
}
_MATLAB = """\
function [V, dV, contains] = {name}(state)
% A Lyapunov function V, its gradient dV and its proved set, from a certificate that roaflow checked.
%
{header}

{arrays}

if numel(state) ~= numel(EQUILIBRIUM)
  error('a state has %d entries', numel(EQUILIBRIUM));
end
x = state(:) - EQUILIBRIUM;
y = TO_Y * x;
{body}
dV = reshape(TO_Y.' * slopes, size(state));
if ~isfinite(V) || any(abs(y) > BOX)
  V = Inf;
end
has_the_totals = all(abs(TOTALS * x) <= 1e-14 * abs(TOTALS) * (abs(x) + abs(EQUILIBRIUM)));
contains = V <= LEVEL && has_the_totals && x.' * ENERGY * x <= RADIUS^2;
end
"""
_MATLAB_QUADRATIC = """\
V = y.' * P * y;
slopes = 2 * P * y;"""
_MATLAB_POLYNOMIAL = """\
V = COEFFICIENTS.' * prod(y.' .^ EXPONENTS, 2);
slopes = zeros(size(y));
for i = 1:numel(y)
  lowered = EXPONENTS;
  lowered(:, i) = max(lowered(:, i) - 1, 0);
  slopes(i) = (COEFFICIENTS .* EXPONENTS(:, i)).' * prod(y.' .^ lowered, 2);
end"""


def python_module(theorem: Theorem) -> str:
    arrays = _arrays(theorem)
    listed = [f"{name} = {each!r}".replace("inf", "np.inf") for name, each in _bounds(theorem).items()]
    listed += [f"{name} = np.array([\n{_rows(each, '    {},')}\n])" for name, each in arrays.items()]
    return _PYTHON.format(
        header=_header(theorem, "#", "one state, or a row for each"),
        arrays="\n".join(listed),
        **_PYTHON_QUADRATIC if "P" in arrays else _PYTHON_POLYNOMIAL,
    )


def matlab_function(theorem: Theorem, name: str) -> str:
    arrays = _arrays(theorem)
    # A function that took the name of one that it calls would call itself.
    taken = [*re.findall(r"\w+(?=\()", _MATLAB + _MATLAB_POLYNOMIAL), *_MATLAB_KEYWORDS.split(), "Inf"]
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name) or name in taken:
        raise InputError(
            f"a function goes by its file's name, and {name!r} cannot be one in MATLAB or Octave; "
            "try lyapunov.m"
        )
    listed = [f"{key} = {each!r};".replace("inf", "Inf") for key, each in _bounds(theorem).items()]
    listed += [f"{key} = [\n{_rows(each, '  {}')}\n];" for key, each in arrays.items()]
    return _MATLAB.format(
        name=name,
        header=_header(theorem, "%", "one state, as a row or a column"),
        body=_MATLAB_QUADRATIC if "P" in arrays else _MATLAB_POLYNOMIAL,
        arrays="\n".join(listed),
    )


def _inner_level(theorem: Theorem) -> float:
    """Return the level of the certificate's V that the exported one has as 1."""
    if not isinstance(theorem.proved.claim, Trapped):
        return 1.0
    inner: float = cast(Any, theorem.certificate.witness).inner
    return inner if isinstance(theorem.certificate.V, BoxedFunction) else inner**2 or 1.0


def _bounds(theorem: Theorem) -> dict[str, float]:
    """The proved set lies within the BOX, the LEVEL and the RADIUS, of which any may be infinite."""
    is_boxed = isinstance(theorem.certificate.V, BoxedFunction)
    witness = theorem.certificate.witness
    level = (witness.outer or 1.0) if isinstance(witness, TrappingWitness) else 1.0
    return {
        "BOX": 1.0 if is_boxed else math.inf,
        "LEVEL": math.inf if theorem.radius is None else level**2 / _inner_level(theorem),
        "RADIUS": math.inf if theorem.finite_radius is None else theorem.finite_radius,
    }


def _arrays(theorem: Theorem) -> dict[str, Array]:
    """``V`` is ``yᵀ P y`` or a polynomial in ``y = TO_Y (state - EQUILIBRIUM)``."""
    system, claim, level = labelled_system(theorem.system), theorem.proved.claim, _inner_level(theorem)
    centre = np.array(claim.centre) if isinstance(claim, Trapped) else system.model_equilibrium
    unit, leaf = np.eye(len(centre)), system.reading.leaf
    kept = unit[list(leaf.kept)] if leaf else unit
    totals = np.delete(unit - leaf.basis @ kept, leaf.kept, axis=0) if leaf else 0 * unit[:1]
    arrays = {"EQUILIBRIUM": centre, "TOTALS": totals, "ENERGY": kept.T @ system.energy @ kept}
    if not isinstance(
        V := getattr(theorem.certificate.V, "inside", theorem.certificate.V), PolynomialFunction
    ):
        return arrays | {"TO_Y": kept, "P": V.quadratic_part / level}
    terms = {"EXPONENTS": V.polynomial.exponents, "COEFFICIENTS": V.polynomial.coefficients / level}
    return arrays | {"TO_Y": np.linalg.inv(V.T) @ kept} | terms


def _rows(array: Array, line: str) -> str:
    return "\n".join(line.format(json.dumps(row)) for row in array.tolist())


def _header(theorem: Theorem, mark: str, argument: str) -> str:
    where = "everywhere" if theorem.certificate.is_global else "wherever V <= 1"
    origin, fate = "It is not the perturbation x, which is that state less EQUILIBRIUM.", "return"
    if isinstance(claim := theorem.proved.claim, Trapped):
        where = f"where V > {int(claim.bound > 0)}" + " and contains is true" * bool(claim.radius)
        origin = "EQUILIBRIUM holds the centre of the ball, which need not be an equilibrium."
        fate = "end in the ball"
    system = labelled_system(theorem.system)
    lines = [
        f"The argument is {argument}, in the model's own states: {', '.join(system.model_states)}.",
        origin,
        f"V decreases {where}, in the sense stated below. This code rounds, where the check did not.",
        f"contains is true of the states that are proved to {fate}.",
        *["V is infinite outside its box."] * isinstance(theorem.certificate.V, BoxedFunction),
        *[_OTHER_TOTALS] * bool(system.reading.leaf),
        *["No model has confirmed the TOTALS."] * bool(system.reading.leaf and not theorem.matches_model),
        *as_lines(theorem),
    ]
    plain = (printable(line).encode("ascii", PLAINLY).decode() for line in lines)
    return "\n".join(
        textwrap.fill(line, 100, initial_indent=f"{mark} ", subsequent_indent=f"{mark}     ")
        for line in plain
    )
