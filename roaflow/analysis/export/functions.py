"""``V`` and its gradient as source code that needs no roaflow.

Names from a file reach it only in comments of one line, in ASCII. A polynomial stays in its own
coordinates, as expanding it in the model's would cost digits.
"""

from __future__ import annotations

import json
import re
import textwrap

import numpy as np

from roaflow.analysis.export.premises import system_in
from roaflow.checker.claims import Trapped
from roaflow.support.errors import InputError
from roaflow.support.formatting import printable
from roaflow.support.spelling import PLAINLY
from roaflow.systems.boxed_function import BoxedFunction
from roaflow.systems.lyapunov import PolynomialFunction
from roaflow.systems.system import Array
from roaflow.verdict.verifying import Verdict

_MATLAB_KEYWORDS = (  # and Octave's, which has more
    "break case catch classdef continue else elseif end for function global if otherwise parfor "
    "persistent return spmd switch try while do until unwind_protect unwind_protect_cleanup end_try_catch "
    "end_unwind_protect endarguments endclassdef endenumeration endevents endfor endfunction endif "
    "endmethods endparfor endproperties endspmd endswitch endwhile"
)
_BOXED = "V counts only in the box where each entry of TO_Y (state - EQUILIBRIUM) is between -1 and 1."
_PYTHON = """\
\"\"\"A Lyapunov function V and its gradient, from a certificate that roaflow checked.\"\"\"

{header}

import numpy as np


def _coordinates(state):
    state = np.asarray(state, dtype=float)
    if state.shape[-1:] != EQUILIBRIUM.shape:
        raise ValueError(f"a state has {{len(EQUILIBRIUM)}} entries")
    return (state - EQUILIBRIUM) @ TO_Y.T


{functions}

{arrays}
"""
_PYTHON_QUADRATIC = """\
def V(state):
    y = _coordinates(state)
    return np.sum(y @ P * y, axis=-1)


def gradient(state):
    return 2 * _coordinates(state) @ P @ TO_Y
"""
_PYTHON_POLYNOMIAL = """\
def V(state):
    y = _coordinates(state)[..., None, :]
    return np.prod(y**EXPONENTS, axis=-1) @ COEFFICIENTS


def gradient(state):
    y = _coordinates(state)[..., None, :]
    slopes = [
        np.prod(y ** np.maximum(EXPONENTS - unit, 0), axis=-1) @ (EXPONENTS @ unit * COEFFICIENTS)
        for unit in np.eye(len(TO_Y), dtype=int)
    ]
    return np.stack(slopes, axis=-1) @ TO_Y
"""
_MATLAB = """\
function [V, dV] = {name}(state)
% A Lyapunov function V and its gradient dV, from a certificate that roaflow checked.
%
{header}

{arrays}

if numel(state) ~= numel(EQUILIBRIUM)
  error('a state has %d entries', numel(EQUILIBRIUM));
end
y = TO_Y * (state(:) - EQUILIBRIUM);
{body}
dV = reshape(TO_Y.' * slopes, size(state));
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


def python_module(verdict: Verdict) -> str:
    arrays = _arrays(verdict)
    listed = (f"{name} = np.array([\n{_rows(each, '    {},')}\n])" for name, each in arrays.items())
    return _PYTHON.format(
        header=_header(verdict, "#", "one state, or a row for each"),
        functions=_PYTHON_QUADRATIC if "P" in arrays else _PYTHON_POLYNOMIAL,
        arrays="\n".join(listed),
    )


def matlab_function(verdict: Verdict, name: str) -> str:
    arrays = _arrays(verdict)
    # A function that took the name of one that it calls would call itself.
    taken = re.findall(r"\w+(?=\()", _MATLAB + _MATLAB_POLYNOMIAL) + _MATLAB_KEYWORDS.split()
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name) or name in taken:
        raise InputError(
            f"a function goes by its file's name, and {name!r} cannot be one in MATLAB or Octave; "
            "try lyapunov.m"
        )
    listed = (f"{key} = [\n{_rows(each, '  {}')}\n];" for key, each in arrays.items())
    return _MATLAB.format(
        name=name,
        header=_header(verdict, "%", "one state, as a row or a column"),
        body=_MATLAB_QUADRATIC if "P" in arrays else _MATLAB_POLYNOMIAL,
        arrays="\n".join(listed),
    )


def _arrays(verdict: Verdict) -> dict[str, Array]:
    """``V`` is ``yᵀ P y`` or a polynomial in ``y = TO_Y (state - EQUILIBRIUM)``."""
    system, V = system_in(verdict), verdict.certificate.V
    if isinstance(claim := verdict.proved.claim, Trapped):
        inner, origin = verdict.certificate.witness.inner, np.array(claim.centre)  # type: ignore[attr-defined]
        if isinstance(V, BoxedFunction):
            return {"EQUILIBRIUM": origin, "TO_Y": np.linalg.inv(V.T)} | _terms(V.inside, inner)
        return {"EQUILIBRIUM": origin, "TO_Y": np.eye(system.n), "P": V.quadratic_part / (inner**2 or 1.0)}
    V = getattr(V, "inside", V)
    centre, leaf = system.model_equilibrium, system.reading.leaf
    kept = np.eye(len(centre))[list(leaf.kept) if leaf else slice(None)]
    if not isinstance(V, PolynomialFunction):
        return {"EQUILIBRIUM": centre, "TO_Y": kept, "P": V.quadratic_part}
    return {"EQUILIBRIUM": centre, "TO_Y": np.linalg.inv(V.T) @ kept} | _terms(V)


def _terms(V: PolynomialFunction, level: float = 1.0) -> dict[str, Array]:
    return {"EXPONENTS": V.polynomial.exponents, "COEFFICIENTS": V.polynomial.coefficients / level}


def _rows(array: Array, line: str) -> str:
    return "\n".join(line.format(json.dumps(row)) for row in array.tolist())


def _header(verdict: Verdict, mark: str, argument: str) -> str:
    where = "everywhere" if verdict.certificate.is_global else "wherever V <= 1, and every such state returns"
    origin = "It is not the perturbation x, which is that state less EQUILIBRIUM."
    if isinstance(claim := verdict.proved.claim, Trapped):
        where = f"where V > {int(claim.bound > 0)}" + ", from within the radius" * bool(claim.radius)
        origin = "EQUILIBRIUM holds the centre of the ball, which need not be an equilibrium."
    states = ", ".join(system_in(verdict).model_states)
    lines = [
        f"The argument is {argument}, in the model's own states: {states}.",
        origin,
        f"V decreases {where}, in the sense stated below. This code rounds, where the check did not.",
        *[_BOXED] * isinstance(verdict.certificate.V, BoxedFunction),
        *verdict.wording.lines,
    ]
    plain = (printable(line).encode("ascii", PLAINLY).decode() for line in lines)
    return "\n".join(
        textwrap.fill(line, 100, initial_indent=f"{mark} ", subsequent_indent=f"{mark}     ")
        for line in plain
    )
