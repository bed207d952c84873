"""Runs a case through the command line, and attacks all that it prints and exports."""

import contextlib
import functools
import io
import math
import re
import sys
from typing import NamedTuple
from unittest import mock

import numpy as np

from falsifier import writing

_NUMBER = r"([0-9.]+(?:e[-+]?[0-9]+)?)"
_SLACK = 1e-6  # of a simulation, and of the floats in which the oracle knows its states
_FURTHER = (1 + _SLACK, 1.3, 3, 30, 1e3)


class Fault(Exception):
    """The first argument is the kind of fault, and the second says what was seen."""


class Theorem(NamedTuple):
    """A `radius` may be infinite. A trap has its `centre`, and its bound in place of the `peak`."""

    radius: float
    peak: float = math.inf
    centre: tuple[float, ...] = ()


def run(*arguments):
    """Return the exit status, the output and the errors of one command."""
    from roaflow.cli import main

    out, errors, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["roaflow", *map(str, arguments)]),
        mock.patch("atexit.register"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(errors),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    if crash := re.search(r".*(\wError:|please report).*", out.getvalue() + errors.getvalue()):
        raise Fault("crash", crash[0])
    return status, out.getvalue(), errors.getvalue()


def _numbers(pattern, text):
    return [float(each) for each in re.findall(pattern.replace("#", _NUMBER), text, re.MULTILINE)]


def _centre(text):
    found = re.search(r"centre:? +\(([^)]*)\)|\\mathbf\{c\} = \(([^)]*)\)", text)
    return tuple(map(float, (found[1] or found[2]).split(","))) if found else ()


def _theorem(text, radius, peak):
    """Read the first radius and peak in these words. A statement with no radius is for every state."""
    return Theorem(
        [*_numbers(radius, text), math.inf][0], [*_numbers(peak, text), math.inf][0], _centre(text)
    )


def in_result(text):
    return _theorem(text, r"^radius +#", r"^(?:peak|bound) +#")


def in_verdict(text):
    first = "" if text.startswith("global") else text
    return _theorem(
        first, r"(?:with \|x\| ≤|starts within) #", r"(?:stays within \|x\| ≤|ends within) #"
    )._replace(centre=_centre(text))


def in_latex(text):
    plain = re.sub(r"\\times 10\^\{(-?\d+)\}", r"e\1", text).replace(r"\allowbreak", "")
    return _theorem(plain, r"\(0\)(?: - \\mathbf\{c\})?\\\| \\le #", r"\(t\)(?: - \\mathbf\{c\})?\\\| \\le #")


def attack_radius(case, theorem, source, rates_of_decay=None):
    for move in case.lost_moves(rates_of_decay):
        if theorem.radius > (distance := case.norm(move)) * (1 + 1e-12):
            raise Fault("false radius", f"{source} has {theorem.radius}, and a state at {distance} is lost")


def attack_by_simulation(case, theorem):
    """Solutions from the edge of the ball must return, and keep within the peak and the limit."""
    size = min(theorem.radius, 1e3 * float(case.scale)) * (1 - _SLACK)
    for start in case.starts(np.zeros(len(case.states)), size):
        path = case.solution(start, lambda path: "map" not in case or _has_returned(case, path))
        if path is None or max(map(case.norm, path)) > theorem.peak * (1 + _SLACK):
            raise Fault("false peak", f"from the hidden state {start}, the solution passes {theorem.peak}")
        if "map" in case and not _has_returned(case, path):
            raise Fault("false radius", f"from the hidden state {start}, the map does not return")


def _has_returned(case, path):
    return path is not None and case.norm(path[-1]) <= 1e-3 * case.norm(path[0]) + 1e-9 * float(case.scale)


def attack_trap(case, theorem, source):
    centre = np.array(theorem.centre) - np.array(case.origin, float)
    if "lossless" in case and case.lost_moves() and theorem.radius > case.norm(case.lost_moves()[0]) * 1.01:
        raise Fault("false trap", f"{source} has the radius {theorem.radius}, and solutions run away")
    hole = None if "lossless" in case else case.plant.hole
    if hole and case.norm(case.move(hole) - centre) < theorem.radius:
        raise Fault("false trap", f"{source} covers u = {hole}, where the equations are not defined")
    if source != "the result":
        return
    if "local" in case and case.norm(centre) > 1e-3 * max(theorem.peak, np.abs(theorem.centre).max()):
        raise Fault("false trap", f"the local trap is about {theorem.centre}, which is not the equilibrium")

    def has_ended(path):
        return path is not None and case.norm(path[-1] - centre) <= theorem.peak * (1 + 1e-3)

    for start in case.starts(centre, min(theorem.radius, 30 * float(case.scale)) * (1 - _SLACK)):
        for push in (-case.push, case.push):
            if not has_ended(case.solution(start, has_ended, float(push))):
                raise Fault("false trap", f"from {start} with the push {push}, it does not end in the ball")


def attack_module(case, text):
    exec(text, module := {})
    origin = np.array(case.origin, float)
    if "trap" in case:
        holes = [case.move(case.plant.hole)] if case.plant.hole and "lossless" not in case else []
        lost, is_in = holes, module.get("contains", lambda state: False)
    else:
        lost = [factor * move for move in case.lost_moves() for factor in _FURTHER if "map" not in case]
        lost += case.lost_moves() * ("map" in case)

        def is_in(state):
            return module["V"](state) <= 1 or module.get("contains", lambda _: False)(state)

    with np.errstate(all="ignore"):
        for move in (each for each in lost if is_in(origin + each)):
            raise Fault("false export", f"the exported set holds {origin + move}, which is lost")
        if case.features & {"volume", "map"} and "trap" not in case and "contains" in module:
            attack_set(case, lambda move: module["contains"](origin + move))


def attack_set(case, is_in):
    """A solution must return from the farthest state of the set along each ray."""
    has_returned = functools.partial(_has_returned, case)
    for ray in case.starts(np.zeros(len(case.states)), float(case.scale)):
        start = next(
            (each * ray for each in np.geomspace(30, 1e-3, 400) if is_in(case.move(*each * ray))), None
        )
        if start is not None and not has_returned(case.solution(start, has_returned)):
            raise Fault("false set", f"the set holds the hidden state {start}, which does not return")


def attack_threshold(case, text):
    """Above the threshold every state must return, so the plant may have no other equilibrium there."""
    (value,) = _numbers(r"^threshold.*?#", text)
    if case.lost_moves([value]):
        raise Fault("false threshold", f"at k = {value} the model has another equilibrium")


def attack_with_the_flow(case, proof, folder):
    """The certificate of a map must not pass for that of a differential equation."""
    (folder := folder / "flow").mkdir()
    flow = case.without("map")
    if not run("verify", proof, "--model", writing.written(flow, folder), *writing.options(flow))[0]:
        raise Fault("false match", "the proof for a map was accepted for a differential equation")


def attack(case, folder):
    """Return how the case ended: proved, refused or unproved. Raises `Fault` if anything is wrong."""
    path, proof = writing.written(case, folder), folder / "proof.json"
    status, printed, _ = run(*writing.command(case, path), "--out", proof)
    if "two readings" in case and status != 2:
        raise Fault("guess", "a file with two readings was not refused")
    if status:
        return "refused" if status == 2 else "unproved"
    if "threshold" in case:
        attack_threshold(case, printed)
        return "proved"
    against = attack_trap if "trap" in case else attack_radius
    against(case, in_result(printed), "the result")
    if "trap" not in case:
        attack_by_simulation(case, in_result(printed))
    model = ["--model", path, *writing.options(case)]
    for source, reading, arguments in (
        ("the verdict", in_verdict, ["verify", proof, *model]),
        ("the LaTeX", in_latex, ["export", proof, "--to", "latex", *model]),
    ):
        status, printed, errors = run(*arguments)
        if status:
            raise Fault("lost proof", f"{arguments[0]} refuses the proof of its own model: {errors}")
        against(case, reading(printed), source)
    attack_module(case, run("export", proof, "--to", "python")[1])
    if "map" in case:
        attack_with_the_flow(case, proof, folder)
    if not case.features & {"trap", "arrays"}:
        weaker = [each / 2 for each in case.rates_of_decay]
        status, printed, _ = run("verify", proof, "--model", path, *writing.options(case, weaker))
        if not status:
            attack_radius(case, in_verdict(printed), "the verdict for another model", weaker)
    return "proved"
