"""What `export` writes is what was proved, runs with no roaflow, and keeps names as text."""

import ast
import dataclasses
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import roaflow
from helpers.common import FIXTURES, LORENZ, invoke
from helpers.graphs import proof_by_hand, system_of
from roaflow.core.model.boxed_function import BoxedFunction

HOSTILE = "a\nraise SystemExit(7)\r%{ coding: utf-7 \u2028'''\"\"\" $\\input{x}&_#}σé error('run')"
EPIDEMIC = """
[equations]
S = "-0.5*S*I + 0.2*R"
I = "0.5*S*I - I"
R = "I - 0.2*R"
[equilibrium]
S = 1
"""


@pytest.fixture(scope="module")
def proofs(tmp_path_factory):
    (path := tmp_path_factory.mktemp("models") / "epidemic.toml").write_text(EPIDEMIC)
    system = roaflow.load(LORENZ)
    hostile = system.replace(
        name=HOSTILE,
        states=[HOSTILE, "y", "z"],
        parameters={HOSTILE: 1e-9},
        energy=np.diag([1, 2, 3e-7]),
        reading=system.reading.noting("[" + HOSTILE),
    )
    made = {
        "shifted": roaflow.certify(system, "polynomial:degree=4"),
        "totals": roaflow.certify(path, "tensor"),
        "hostile": roaflow.certify(hostile, "tensor"),
    }
    stored = {f"{each.parent.name}/{each.stem}": each for each in FIXTURES.glob("certificates-*/*.json")}
    return {name: each.certificate for name, each in made.items()} | {
        name: roaflow.Certificate.load(path) for name, path in stored.items()
    }


def with_states(proofs):
    """The V of a channel flow is not exported."""
    return [each for each in proofs.values() if each.system.dimension < np.inf]


def samples(certificate):
    """States of the model, with V and its gradient there."""
    system, V = certificate.system, certificate.V
    is_boxed = hasattr(V, "inside")
    if isinstance(system, roaflow.ForcedSystem):
        x = np.random.default_rng(0).normal(size=(3, system.dimension)) * (0.2 if is_boxed else 1)
        level = certificate.witness.inner ** (1 if is_boxed else 2)
        return certificate.claim.centre + x, V(x) / level, V.gradient(x) / level
    x = np.random.default_rng(0).normal(size=(3, system.n)) * min(certificate.radius or 1, 1)
    states = system.model_equilibrium + [system.in_model_states(each) for each in x]
    gradients = np.zeros_like(states)
    gradients[:, list(system.reading.leaf.kept) if system.reading.leaf else slice(None)] = V.gradient(x)
    return states, V(x), gradients


def exported(certificate):
    exec(roaflow.export(certificate, "python"), module := {})
    return module


def test_the_exported_set_is_the_proved_one_at_every_distance(proofs):
    for certificate in (each for each in with_states(proofs) if each.system.has_equilibrium):
        module, system = exported(certificate), certificate.system
        rays = np.random.default_rng(0).normal(size=(60, system.n)) * np.geomspace(1e-4, 1e4, 60)[:, None]
        steps = np.array([system.in_model_states(each) for each in rays])
        result = roaflow.Result("", {}, "", "verified", certificate=certificate)
        inside = module["contains"](system.model_equilibrium + steps)
        assert inside.tolist() == list(map(result.contains, steps))
        assert np.all((module["V"](system.model_equilibrium + steps) <= 1) == inside) or certificate.is_global


def test_the_exported_set_of_a_trap_holds_its_ball_and_ends(proofs):
    for certificate in (each for each in with_states(proofs) if not each.system.has_equilibrium):
        contains, system = exported(certificate)["contains"], certificate.system.unforced
        rays = np.random.default_rng(0).normal(size=(20, system.n))
        rays /= system.norm(rays)[:, None]
        radius = certificate.radius or roaflow.verify(certificate).finite_radius
        assert contains(certificate.claim.centre + 0.999 * (radius or 1e50) * rays).all()
        assert not (radius and contains(certificate.claim.centre + 1e4 * radius * rays).any())


def test_a_V_of_boxes_is_infinite_where_its_polynomial_comes_down_again():
    proof = proof_by_hand(system_of("-x + x^3/1.1"), radius=0.9, peak=1.04)
    V = BoxedFunction(roaflow.PolynomialFunction([[2], [4]], [1.6, -0.05], proof.V.T))
    module = exported(dataclasses.replace(proof, V=V))
    assert V.inside([20.0]) < 0
    assert (module["V"]([20.0]), module["contains"]([[0.5], [20.0]]).tolist()) == (np.inf, [True, False])


def test_a_state_with_other_totals_is_not_in_the_exported_set(proofs):
    contains = exported(proofs["totals"])["contains"]
    assert contains([[0.999, 0.001, 0], [1.001, 0.001, 0]]).tolist() == [True, False]


def test_a_proof_that_rests_on_rounding_exports_its_finite_radius(proofs):
    module = exported(proof := proofs["certificates-2/rounded"])
    state = np.eye(proof.system.n)[0] * roaflow.verify(proof).finite_radius
    assert module["contains"]([state / 10, state * 10]).tolist() == [True, False]


def test_the_python_module_is_V_at_the_models_own_states(proofs):
    for certificate in with_states(proofs):
        text, module = roaflow.export(certificate, "python"), {}
        exec(compile(text.encode("ascii"), "exported", "exec"), module)
        assert [each.names[0].name for each in ast.parse(text).body if isinstance(each, ast.Import)] == [
            "numpy"
        ]
        states, values, gradients = samples(certificate)
        assert module["V"](states) == pytest.approx(values, rel=1e-9)
        assert module["V"](list(states[0])) == pytest.approx(values[0], rel=1e-9)
        assert module["gradient"](states) == pytest.approx(gradients, rel=1e-7)
        with pytest.raises(ValueError, match="entries"):
            module["V"]([*states[0], 0.0])


@pytest.mark.exports
@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_the_matlab_function_is_the_same_in_octave(proofs, tmp_path):
    calls, expected = [], []
    for number, certificate in enumerate(with_states(proofs)):
        (tmp_path / f"f{number}.m").write_text(roaflow.export(certificate, "matlab", name=f"f{number}"))
        states, values, gradients = samples(certificate)
        module = exported(certificate)
        calls.append(f"[V, dV] = f{number}({states[0].tolist()}); printf('%.17g ', V, dV);")
        expected += [values[0], *gradients[0]]
        for state in module["EQUILIBRIUM"] + np.outer([1e-3, 1, 1e3], states[0] - module["EQUILIBRIUM"]):
            calls.append(f"[V, dV, inside] = f{number}({state.tolist()}); printf('%.17g ', V, inside);")
            expected += [module["V"](state), float(module["contains"](state))]
    command = ["octave", "--no-gui", "--norc", "--eval", " ".join(calls)]
    printed = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60).stdout
    assert list(map(float, printed.split())) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("to", "mark"), [("python", "#"), ("matlab", "%")])
def test_names_reach_only_the_comments(proofs, to, mark):
    certificate = proofs["hostile"]
    plain = dataclasses.replace(
        certificate, system=roaflow.load(LORENZ).replace(energy=certificate.system.energy)
    )
    texts = [roaflow.export(each, to) for each in (certificate, plain)]
    first, second = (
        [line for line in each.splitlines() if not line.startswith(f"{mark} ")] for each in texts
    )
    assert first == second
    assert "SystemExit" in texts[0]


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("shifted", [r"\dot{x}_{1} &{}= -10\,x_{1}", "of degree~4", "Euclidean norm", "not checked"]),
        ("totals", [r"\|^2 = 2\,x_{1}^{2} + 2\,x_{1}\,x_{2}", "same conserved totals"]),
        ("hostile", [r"\$\textbackslash{}input\{x\}\&\_\#\}$\sigma$", r"3\times 10^{-7}\,x_{3}^{2}"]),
        ("certificates-2/rounded", ["lossless only to rounding", "nearest exactly", "highest terms"]),
        ("certificates-3/global", ["w_k(t) f_k", "Then every solution has"]),
    ],
)
def test_the_theorem_has_every_term_and_caveat(proofs, name, phrases):
    text = roaflow.export(proofs[name], "latex")
    assert [each for each in phrases if each not in text] == []


def test_the_theorem_rounds_to_the_safe_side(proofs):
    certificate = proofs["shifted"]
    radius, peak = map(float, re.findall(r"\\\| \\le ([\d.]+)\$", roaflow.export(certificate, "latex")))
    assert certificate.radius * (1 - 1e-5) < radius <= certificate.radius
    assert certificate.peak <= peak < certificate.peak * (1 + 1e-3)


@pytest.mark.exports
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_theorem_with_hostile_names_compiles(proofs, tmp_path):
    body = roaflow.export(proofs["hostile"], "latex") + roaflow.export(
        proofs["hostile"], "latex", proofs["hostile"].system
    )
    page = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, "utf-8")
    command = ["pdflatex", "-halt-on-error", "page.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=60)
    assert (tmp_path / "page.pdf").read_bytes().startswith(b"%PDF")


def test_the_command_checks_first_and_loses_nothing(tensor_result, tmp_path):
    tensor_result.certificate.save(proof := tmp_path / "proof.json")
    assert "not checked" in invoke("export", proof, "--to", "latex").stdout
    checked = invoke("export", proof, "--to", "latex", "--model", "wkh")
    assert (checked.exit_code, "not checked" in checked.stdout) == (0, False)
    assert invoke("export", proof, "--to", "latex", "--model", "wkh", "-p", "Re=11").exit_code == 1
    assert invoke("export", proof, "--to", "matlab", "--out", tmp_path / "wkh_V.m").exit_code == 0
    assert (tmp_path / "wkh_V.m").read_text().startswith("function [V, dV, contains] = wkh_V(state)")
    for arguments, said in (
        (["--to", "julia"], "unknown language 'julia'"),
        (["--to", "python", "--out", proof], "is the certificate file"),
        (["--to", "matlab", "--out", tmp_path / "my-V.m"], "'my-V' cannot be one"),
        (["--to", "matlab", "--out", tmp_path / "max.m"], "'max' cannot be one"),
        (["--to", "matlab", "--out", tmp_path / "do.m"], "'do' cannot be one"),
        (["--to", "matlab", "--out", tmp_path / "endif.m"], "'endif' cannot be one"),
    ):
        done = invoke("export", proof, *arguments)
        assert (done.exit_code, said in done.stderr) == (2, True)
    proof.write_text(json.dumps(json.loads(proof.read_text()) | {"radius": 1.0}))
    done = invoke("export", proof, "--to", "python", "--out", tmp_path / "V.py")
    assert (done.exit_code, (tmp_path / "V.py").exists()) == (1, False)
