"""A channel flow through the model files and each command."""

import math
import shutil
import subprocess

import pytest

import roaflow
from helpers.common import FIXTURES, invoke, strict_json
from roaflow.channel.words.setting import describe_scope
from roaflow.support.formatting import describe_length

STORED = FIXTURES / "certificates-4"
CURVED = '[parameters]\na = 0.25\n[channel]\nU = "y + a*(y^2 + y^3)"\nRe = 24\nLx = 3\n'


@pytest.fixture
def channel(tmp_path):
    def write(text):
        (tmp_path / "flow.toml").write_text(text, "utf-8")
        return tmp_path / "flow.toml"

    return write


@pytest.mark.parametrize(
    ("text", "U", "numbers"),
    [
        ('[channel]\nU = "y + (1 - y^2)/2"', (0.5, 1, -0.5), (100, 2 * math.pi, math.pi)),
        ("[Channel]\nU(y) = 1 - y²;\nRE = 50\nL_x = 4*pi", (1, 0, -1), (50, 4 * math.pi, math.pi)),
        (
            '[parameters]\nnu = 0.5\nLz = 2\n[channel]\nu = "y^9"\nRe = "1/nu"',
            (0,) * 9 + (1,),
            (2, 2 * math.pi, 2),
        ),
        ('[parameters]\nRe = 8\n[channel]\nU = "y*Re"\nRe = "Re"', (0, 8), (8, 2 * math.pi, math.pi)),
    ],
)
def test_a_channel_section_is_read_as_people_type_it(channel, text, U, numbers):
    flow = roaflow.load(channel(text))
    assert (flow.U, (flow.Re, flow.Lx, flow.Lz), flow.reading.notes) == (U, numbers, ())


@pytest.mark.parametrize(
    ("text", "physics", "note"),
    [
        ('[channel]\nU = "y"\nRO = "4/3"\nFlux = true', (4 / 3, True), ""),
        ('[parameters]\nOmega = 0.25\n[channel]\nU = "y"\nRo = "2*Omega"\nflux = 0', (0.5, False), ""),
        ('[parameters]\nRo = 2\n[channel]\nU = "y"\nRo = "Ro"', (2, False), ""),
        # Release 0.4 opened these, with no rotation and no fixed flux.
        ('[parameters]\nflux = 1\nRo = 2\n[channel]\nU = "flux*(1 - y^2) + Ro*y"', (0, False), ""),
        ('[parameters]\nspare = 2\n[channel]\nU = "y"', (0, False), "spare is not used"),
    ],
)
def test_rotation_and_a_fixed_flux_count_only_under_channel(channel, text, physics, note):
    flow = roaflow.load(channel(text))
    assert ((flow.Ro, flow.flux), len(flow.reading.notes)) == (physics, bool(note))
    assert note in "".join(flow.reading.notes)


def test_every_statement_names_the_rotation_and_the_fixed_flux(channel):
    proof, file = FIXTURES / "certificates-8" / "rotating.json", channel('[channel]\nU = "y"\nLx = 2\nLz = 3')
    stated = invoke("verify", proof, "--model", file, "-p", "Ro=4/3", "-p", "flux=1").stdout
    for words in (
        "every perturbation of zero flux in x with |u| ≤",
        "the same U, the same Ro and the same box",
        "the flux in x and the mean pressure gradient in z fixed",
        "-Ro e_z × u with Ro = 1.3333333333333333",
        "any Re, Ro, periods",
    ):
        assert words in stated
    theorem = roaflow.export(proof, "latex")
    assert r"\mathit{Ro} = 4/3" in theorem
    assert ("flux in $x$ is fixed" in theorem, "pressure gradients are fixed" in theorem) == (True, False)
    assert "at a fixed flux, with the rotation Ro = 1.33" in describe_scope(
        roaflow.Certificate.load(proof).system
    )


def test_its_parameters_can_be_set_and_an_unused_one_is_named(channel):
    flow = roaflow.load(channel(CURVED), a=1, Re=7, Lz=2)
    assert (flow.U, flow.Re, flow.Lx, flow.Lz) == ((0, 1, 1, 1), 7, 3, 2)
    result = roaflow.certify(roaflow.load(channel('[parameters]\ndepth = 0.01\n[channel]\nU = "y"'), Re=5))
    assert result.message.startswith("the parameter depth is not used")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[channel]", "needs the base flow"),
        ('[channel]\nU = "sin(y)"', "polynomial in y"),
        ('[channel]\nU = "y*z"', "polynomial in y"),
        ('[channel]\nU = "y^30"', "limit is 24"),
        ('[channel]\nU = "y - y + 1"', "depend on y"),
        ('[channel]\nU = "y"\nLy = 2', "Ly"),
        ('[channel]\nU = "y"\nRi = 0.1', "no stratified"),
        ('[channel]\nU = "y"\ngeometry = "pipe"', "no pipe flow"),
        ('[pipe]\nU = "1 - r^2"', "no pipe flow"),
        ('[channel]\nU = "y"\nflux = 0.67', "flux must be 1"),
        ('[channel]\nU = "y"\nRo = "0..1"', "only Re can be a range"),
        ('[channel]\nU = "y"\nRo = "10/Re"\nRe = "10..20"', "and Ro too"),
        ('[parameters]\nRo = 1\n[channel]\nU = "y"\nRo = 2', "both in"),
        ('[channel]\nU = "y"\nRe = 0', "Re must be positive"),
        ('[channel]\nU = "y"\nLx = "1..2"', "only Re can be a range"),
        ('[channel]\nU = "y"\nRe = "10..inf"', "must have a high end"),
        ('[channel]\nU = "y*Re"\nRe = "10..20"', "U and the box held"),
        ('[parameters]\nRe = "1..2"\na = "1 + 1e-40*Re"\n[channel]\nU = "y*a"', "U and the box held"),
        ('[parameters]\nRe = "1..2"\n[channel]\nU = "y"\nLz = "3 + 1e-40*Re"', "U and the box held"),
        ('[parameters]\nnu = "0.1..0.2"\n[channel]\nU = "y"\nRe = "1/nu"', "only Re can be a range"),
        ('[parameters]\nRe = 5\n[channel]\nU = "y"\nRe = 6', "both in"),
        ('[parameters]\nre = 400\n[channel]\nU = "y"', "write it Re"),
        ('[parameters]\ny = 1\n[channel]\nU = "y"', "cannot be a parameter"),
        ('[channel]\nU = "y"\n[equations]\nx = "-x"', r"takes no \[equations\]"),
        ('[channel]\nU = "y"\n[energy]\nx = 2', r"takes no \[energy\]"),
        ('[channel]\nU = "y"\n[arrays]\nA = "A"', "has both"),
    ],
)
def test_a_bad_channel_section_is_refused_with_the_cause(channel, text, cause):
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.load(channel(text))


def test_verify_states_all_that_the_theorem_is_about(channel):
    done = invoke("verify", STORED / "channel.json", "--model", channel(CURVED))
    assert done.exit_code == 0, done.stderr
    for words in (
        "Navier-Stokes in three dimensions",
        "Re = 24",
        "U = y + 0.25*y^2 + 0.25*y^3, held by a steady body force",
        "pressure gradients fixed",
        "no-slip",
        "periods 3 in x and π in z",
        "root mean square",
        "energy inequality",
        "one part in 10^15",
        "matches flow",
    ):
        assert words in done.stdout


@pytest.mark.parametrize("change", ["Re=24.000000000000004", "Lx=3.1", "Lz=3", "a=0.2"])
def test_the_model_must_be_the_certificates(channel, change):
    done = invoke("verify", STORED / "channel.json", "--model", channel(CURVED), "-p", change)
    assert (done.exit_code, "the certificate has" in done.stderr) == (1, True)


def test_no_label_enters_the_statement(tensor_result):
    document = roaflow.Certificate.load(STORED / "channel-energy.json").to_dict()
    document["system"] |= {"name": "poiseuille-pde", "parameters": {"Re": 5000}}
    assert "Re = 21.5" in repr(roaflow.verify(document))
    assert "system: labelled poiseuille-pde" in repr(roaflow.verify(document))
    assert "5000" not in roaflow.export(document, "latex")
    for proof, model in ((document, "wkh"), (tensor_result.certificate, "couette-pde")):
        with pytest.raises(roaflow.ProofError, match="is not one"):
            roaflow.verify(proof, roaflow.load(model))


def test_a_length_is_a_multiple_of_pi_only_if_the_proof_covers_that():
    lengths = [2 * math.pi, 1.2 * math.pi, 6.283185307, 2 * math.pi * (1 + 2**-48)]
    assert list(map(describe_length, lengths))[:3] == ["2π", "1.2π", "6.283185307"]
    assert "π" not in describe_length(lengths[3])


@pytest.mark.exports
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_theorems_set_cleanly_in_two_columns(tmp_path):
    theorems = "".join(roaflow.export(each, "latex") for each in sorted(FIXTURES.glob("certificates-[48]/*")))
    assert r"$0 < \mathit{Re} \le 21.5$" in theorems
    assert r"periods $2\pi$ in $x$" in theorems
    page = rf"\documentclass[twocolumn]{{article}}\begin{{document}}{theorems}\end{{document}}"
    (tmp_path / "page.tex").write_text(page)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout


def test_show_prints_the_flow_as_it_was_read(channel):
    assert "periods 2π in x and π in z" in invoke("show", "couette-pde").stdout
    assert (
        "no: a wave with the wavenumbers k_x = 1" in invoke("show", "poiseuille-pde", "-p", "Re=6000").stdout
    )
    shown = strict_json(invoke("show", channel(CURVED), "--json").stdout)
    assert (shown["U"], shown["stable"]) == ([0, 1, 0.25, 0.25], True)


def test_a_range_of_Re_is_read_proved_and_stated(channel, tmp_path):
    file, proof = channel('[channel]\nU = "y + y^2/4"\nRe = "..45"\nLx = 2\nLz = 3'), tmp_path / "proof.json"
    done = invoke("certify", file, "--method", "channel:steps=4:tau=0.3", "--out", proof)
    assert (done.exit_code, "Re up to 45" in done.stdout) == (0, True), done.output
    assert (
        "holds for every positive Re up to 45, with the same U"
        in invoke("verify", proof, "--model", file).stdout
    )
    assert r"$0 < \mathit{Re} \le 45$" in invoke("export", proof, "--to", "latex").stdout


@pytest.mark.parametrize(
    ("name", "Re", "is_covered"),
    [
        ("exchange", "45", True),
        ("exchange", "44", False),
        ("exchange", "44..45", False),
        ("range", "..45", True),
        ("range", "45.00001", False),
        ("range", "..46", False),
        ("global", "27", True),
        ("global", "1..28", False),
    ],
)
def test_a_certificate_matches_only_the_Re_that_it_covers(channel, name, Re, is_covered):
    file = channel('[channel]\nU = "y + y^2/4"\nLx = 2\nLz = 3')
    done = invoke("verify", FIXTURES / "certificates-8" / f"{name}.json", "--model", file, "-p", f"Re={Re}")
    assert done.exit_code == (0 if is_covered else 1), done.output


def test_the_threshold_goes_past_the_energy_limit_and_gives_that_too():
    found = roaflow.threshold("couette-pde", "Re", "channel:steps=6:tau=2", Lx=1, Lz=3)
    assert (
        1.03 * found.energy_limit < found.threshold == roaflow.verify(found.certificate).certificate.system.Re
    )
    assert f"energy limit  Re = {found.energy_limit}" in repr(found)


def test_the_threshold_by_the_energy_is_the_energy_limit(tmp_path):
    command = "threshold couette-pde Re -p Lz=4.033 --method energy --json --out"
    found = strict_json(invoke(*command.split(), tmp_path / "proof.json").stdout)
    assert (found["threshold"], found["side"], found["status"]) == (20.66, "below", "global")  # Joseph's
    assert "at any smaller one" in invoke("verify", tmp_path / "proof.json").stdout


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("certify couette-pde --method tensor", "use the method 'channel'"),
        ("certify wkh --method channel", "takes only channel flows"),
        ("certify couette-pde -p Lx=1..2", "only Re can be a range"),
        ("certify couette-pde --method channel:exchange=2", "must be 0 or 1"),
        ("certify couette-pde --method channel:steps=0", "must be positive"),
        ("upper-bound couette-pde --transition 0.1", "no amplitude defines their edge"),
        ("upper-bound couette-pde --out seed.csv", "written as .nc or .npz"),
        ("upper-bound couette-pde -p Re=200 --state 0.1,0.2", "is a .nc or a .npz file"),
        ("upper-bound poiseuille-pde -p Re=6000", "linearly unstable"),
        ("upper-bound wkh --out seed.nc", "--json has the state"),
        ("certify pipe", "no pipe flow"),
        ("certify couette-pde -p Ri=0.1", "no stratified"),
        ("certify couette -p Ro=0.1", "couette-pde, poiseuille-pde and a file with [channel] do"),
        ("threshold couette-pde Ro", "only in Re"),
        ("threshold couette-pde Lx", "only in Re"),
        ("threshold couette-pde Re --method polynomial", "use the method 'channel'"),
        (f"export {STORED / 'channel.json'} --to python", "export to python takes only"),
    ],
)
def test_what_does_not_apply_is_refused_in_a_sentence(command, cause):
    done = invoke(*command.split())
    assert (done.exit_code, cause in done.stderr, done.stderr.count("\n")) == (2, True, 1), done.stderr


def test_what_does_not_apply_in_python_is_refused_too(channel):
    result = roaflow.certify(roaflow.load("couette-pde", Re=10))
    for call in (
        lambda: result.contains([0]),
        lambda: result.V([0]),
        lambda: roaflow.simulate(result.certificate.system, [0], 1),
    ):
        with pytest.raises(roaflow.InputError):
            call()
    with pytest.raises(roaflow.InputError, match="U and the box held"):
        roaflow.threshold(channel('[channel]\nU = "y*Re/10"'), "Re")


def test_compare_takes_a_channel_flow_and_its_study_opens(tmp_path):
    study = roaflow.compare(
        "couette-pde",
        ["channel:steps=4:exchange=0", "energy"],
        Re=[20, 28],
        Lx=3,
        out=tmp_path,
        jobs=1,
        upper=False,
    )
    assert [each.status for each in study] == ["global", "global", "verified", "failed"]
    for text in (str(study), study.to_latex(), (tmp_path / "report.html").read_text("utf-8")):
        assert "root mean square" in text
        assert "periodic in the box 3 by" in text
    assert "There is no flow figure, as no upper bound was sought" in text
    assert not (tmp_path / "slice.png").exists()
    assert [each.radius for each in roaflow.Study.open(tmp_path)] == [each.radius for each in study]


@pytest.mark.parametrize("name", ["couette", "poiseuille"])
def test_a_truncation_points_to_the_equations(name):
    assert f"{name}-pde" in roaflow.certify(roaflow.load(name, J=0, L=1, Re=5), "energy").message


def test_a_constant_in_U_changes_nothing():
    moving, still = (roaflow.ChannelFlow([each, 1], 23, 3, 4) for each in (-3e15, 0))
    assert roaflow.show(moving.replace(Re=900)).to_dict()["stable"]
    proof = roaflow.Certificate.load(STORED / "channel.json").to_dict()
    proof["system"]["U"][0] = 7e14
    assert roaflow.verify(proof).radius == proof["radius"]
    assert [roaflow.certify(each.replace(Re=20)).status for each in (moving, still)] == ["global"] * 2


def test_a_global_claim_covers_a_smaller_Re_only_for_the_same_flow_and_box(channel):
    flow = roaflow.load(channel('[channel]\nU = "90*y/Re^2"\nRe = 9'))
    proof = roaflow.certify(flow).certificate
    assert "any smaller one with the same U and the same box" in roaflow.verify(proof, flow).statement
    assert "neither $U$ nor the periods below change" in roaflow.export(proof, "latex", flow)
