"""Writes a case as a model file and a command line, in the ways that people type them."""

import json
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np

from falsifier.networks import exported

QUICK_BOXES = "boxes:degree=2:rounds=2"
_TWO_READINGS = ["0·5", "2·25", ".5 % damping", "7 % 2 pi", "[1 -0.5]", "1–2", "1.^3.^2", "120 % load"]


def spelled(number):
    """Write an exact number as a decimal if it is one, and otherwise as a fraction."""
    digits = Decimal(number.numerator) / number.denominator
    return f"{digits:f}" if Fraction(digits) == number else f"{number.numerator}/{number.denominator}"


def _given_values(case, rates_of_decay):
    """Return the name of the parameter that sets k, its default, and the value that the case asks for."""
    name, shift = ("gain", 2) if "derived" in case else ("k", 0)
    return name, spelled(case.default_k + shift), "..".join(spelled(each + shift) for each in rates_of_decay)


def _is_in_the_file(case):
    return "range" in case and case.choice("place of the range", [True, False, False])


def _parameters(case):
    name, default, asked = _given_values(case, case.rates_of_decay)
    table = {name: asked if _is_in_the_file(case) else default}
    if "derived" in case:
        table |= case.choice("derived", [{"k": "gain - 2"}, {"k": "half*2", "half": "gain/2 - 1"}])
    if "trap" in case:
        table["push"] = f"-{spelled(case.push)}..{spelled(case.push)}"
    if "two readings" in case:
        table["spare"] = case.choice("two readings", _TWO_READINGS)
    (cosine, sine), scale = (f"({spelled(each)})" for each in case.turn), spelled(case.scale)
    x, y = (
        f"({name} - ({spelled(start)}))" if start else name
        for name, start in zip("xy", [*case.origin, 0], strict=False)
    )
    hidden = (
        {"u": f"({cosine}*{x} + {sine}*{y})", "v": f"({cosine}*{y} - {sine}*{x})"}
        if "turned" in case
        else {"u": x, "v": y}
    )
    return table | {name: hidden[name] + f"/{scale}" * (case.scale != 1) for name in "uv"[: 1 + case.has_v]}


def _equations(case):
    du, dv = case.plant.text, f"{spelled(case.fast_rate)}*(u^2 - v)"
    if "lossless" in case:
        du, dv = (f"-k*{own} + {spelled(case.gain_of_flux)}*u*v - {other}^2" for own, other in ("uv", "vu"))
    du += " + push" * ("trap" in case)
    if "turned" in case:
        cosine, sine = (f"({spelled(each)})" for each in case.turn)
        du, dv = f"{cosine}*({du}) - {sine}*({dv})", f"{sine}*({du}) + {cosine}*({dv})"
    rates = [f"{spelled(case.scale)}*({each})" if case.scale != 1 else each for each in (du, dv)]
    equations = dict(zip("xy"[: 1 + case.has_v], rates, strict=False))
    if case.time_step:
        equations = {name: f"{name} + {spelled(case.time_step)}*({text})" for name, text in equations.items()}
    if case.has_exchange:
        (rate, leak), start = map(spelled, case.exchange), spelled(case.origin[-1])
        equations |= {"a": f"-{rate}*a + {rate}*b", "b": f"{rate}*a - {rate}*b"}
        equations["b"] += f" + {leak}*(b - ({start}))" * ("leak" in case)
    return equations


def _limit(case):
    value = spelled(case.limit)
    forms = [
        f"u <= {value}",
        f"|u| <= {value}",
        f"(u - {value})^2 > 0",
        f"u^3 < {value}^3",
        f"exp(u - {value}) <= 1",
    ]
    return case.choice("form of the limit", forms)


def _typed(case, section, key, text):
    """Return one line, which with "spelling" is as it might be pasted from a paper or from MATLAB."""
    style = case.choice("spelling", ["paper", "matlab", "python"]) if "spelling" in case else ""
    if section == "networks":
        return f"{key} = {text}" if style else f'{key} = "{text}"'
    if section == "equations" and case.time_step:
        left, right = {"paper": ("_{n+1}", "_n"), "matlab": ("(k+1)", "(k)"), "python": ("_next", "")}.get(
            style, ("[k+1]", "")
        )
        key, text = f"{key}{left}" if style else f'"{key}{left}"', f"{key}{right}{text[1:]}"
    elif section == "equations" and style:
        key = {"paper": f"d{key}/dt", "matlab": f"d{key}", "python": f"{key}_dot"}[style]
    if style == "paper":
        text = re.sub(r"\^([23])(?![\d.])", lambda found: "²³"[int(found[1]) - 2], text)
        return f"{key} = “{re.sub(r'(?<=[a-z)])[*]', '·', text).replace('-', '−').replace('<=', '≤')}”"
    if style == "matlab":
        return f"{key} = {re.sub(r'(?<=[a-z)])([*/^])', lambda sign: '.' + sign[1], text)};  % 5 % of {key}"
    plain = re.sub(r"(?<!\.)\^", "**", text) if style else text
    return f'{key} = "{plain}"'


def _model_file(case):
    sections = {"parameters": _parameters(case), "equations": _equations(case)}
    if case.plant.layers:
        sections["networks"] = {"net": "net.onnx"}
    if any(case.origin):
        sections["equilibrium"] = dict(zip(case.states, map(spelled, case.origin), strict=True))
    if "weights" in case:
        sections["energy"] = dict(zip(case.states, map(str, case.weights), strict=True))
    if case.limit and case.choice("place of the limit", [True, False]):
        sections["limits"] = {"keep": _limit(case)}
    lines = []
    for section, table in sections.items():
        lines += [f"[{section}]", *(_typed(case, section, *each) for each in table.items())]
    if "spelling" not in case:
        return "\n".join(lines).encode()
    line_end, encoding = (
        case.choice("line end", ["\n", "\r\n"]),
        case.choice("bytes", ["utf-8", "utf-8-sig", "utf-16"]),
    )
    return line_end.join([*lines, "# was:\u2028spare = 1", ""]).encode(encoding)


def _array_file(case):
    """The plant is -k u + u², times a mass matrix."""
    n, mass = 1 + case.has_v, np.array([[2.0, 1.0], [1.0, 4.0]])
    A, H = np.diag([-float(case.default_k), -2.0]), np.array([[1.0, 0, 0, 0], [2.0, 0, 0, 0]])
    arrays = {"E": mass[:n, :n], "A": mass[:n, :n] @ A[:n, :n], "H": mass[:n, :n] @ H[:n, : n * n]}
    arrays |= {"energy": np.array(case.weights)} | ({"dt": np.array(0.1)} if "two readings" in case else {})
    return json.dumps({name: each.tolist() for name, each in arrays.items()}).encode()


def written(case, folder):
    """Write the model file, and return its path."""
    path = folder / ("model.json" if "arrays" in case else "model.toml")
    path.write_bytes(_array_file(case) if "arrays" in case else _model_file(case))
    if case.plant.layers:
        (folder / "net.onnx").write_bytes(exported(case.plant.layers).SerializeToString())
    return path


def options(case, rates_of_decay=None):
    """Return the options that pose the model, or the same model at other `rates_of_decay`."""
    name, _, asked = _given_values(case, rates_of_decay or case.rates_of_decay)
    is_given = rates_of_decay or (case.features & {"range", "override"} and not _is_in_the_file(case))
    has_limit = case.limit and not case.choice("place of the limit", [True, False])
    return [*["-p", f"{name}={asked}"] * bool(is_given), *["--limit", _limit(case)] * bool(has_limit)]


def method_of(case):
    if "method" not in case or "threshold" in case:
        return None
    if "trap" in case:
        return case.choice(
            "method", ["boxes:degree=2"] * 3 * ("lossless" not in case or "map" in case) + [None]
        )
    if "volume" in case:
        return case.choice("method", [QUICK_BOXES, "boxes:degree=4:rounds=2"])
    if case.features & {"kink", "map", "network"} or (case.limit and "exp" in _limit(case)):
        return QUICK_BOXES
    methods = [QUICK_BOXES] * 3 + ["polynomial:degree=2:rounds=2"] * 2 + ["polynomial:degree=4:rounds=2"]
    if "lossless" in case or ("polynomial" in case and not re.search(r"\^3|u/9", case.plant.text)):
        methods += ["tensor", "tensor", "sos", "kalur-b", "energy"]
    return case.choice("method", methods)


def command(case, path):
    name = "trap" if "trap" in case else "threshold" if "threshold" in case else "certify"
    method = ["--method", method_of(case)] if method_of(case) else []
    method += ["--max-seconds", "3"] * (name == "certify") + ["--goal", "volume"] * ("volume" in case)
    method += ["--local"] * ("local" in case and name == "trap")
    return [name, str(path), *["k"] * (name == "threshold"), *options(case), *method]
