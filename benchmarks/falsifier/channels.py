"""Random channel flows, from a file to a threshold. The audit's equations come from the generator alone."""

import re
import tempfile
from pathlib import Path
from random import Random
from types import SimpleNamespace

import roaflow
from channel_audit import ChainAudit
from falsifier import attacks
from falsifier.attacks import Fault

_BASE_FLOWS = {
    "y": (0, 1),
    "5 - 2*y": (0, -2),
    "(1 - y^2)/2": (0, 0, -0.5),
    "y + (1 - y^2)/4": (0, 1, -0.25),
    "y - y^3/3": (0, 1, 0, -1 / 3),
}
_METHOD = "channel:steps=9:tau=2.5"
_SECONDS = 20


def drawn(seed):
    """Return the text of a file, the options beside it, and the physics that the two mean."""
    random = Random(seed)
    U, dimensions = random.choice(list(_BASE_FLOWS)), random.choice([2, 2, 3])
    given = {
        "Lx": random.choice([1.5, 2]),
        "Ro": random.choice([0, 0, 0.1, -1, 1.5]),
        "flux": random.choice([0, 1]),
    }
    given |= {"dimensions": 2} if dimensions == 2 else {"Lz": random.choice([1.5, 2])}
    overridden = random.sample(sorted(given), 2)
    stated = {name: value for name, value in given.items() if name not in overridden}
    text = f'[channel]\nU = "{U}"\nRe = 30\n' + "".join(
        f"{name} = {value}\n" for name, value in stated.items()
    )
    options = [f"-p{name}={given[name]}" for name in overridden]
    return text, options, SimpleNamespace(**{"Lz": 1, "dimensions": 3} | given, U=_BASE_FLOWS[U])


def attack(seed, folder):
    """Return how the case ended. Raises `Fault` if anything is wrong."""
    (text, options, physics), path, proof = drawn(seed), folder / "flow.toml", folder / "proof.json"
    path.write_text(text)
    command = [
        "threshold",
        path,
        "Re",
        *options,
        "--method",
        _METHOD,
        "--max-seconds",
        _SECONDS,
        "--out",
        proof,
    ]
    status, printed, _ = attacks.run(*command)
    if status:
        return "refused" if status == 2 else "unproved"
    Re = float(re.search(r"(?m)^threshold +Re = (\S+)", printed)[1])
    certificate = roaflow.Certificate.load(proof)
    if certificate.V.Q is not None:
        audit = ChainAudit(
            SimpleNamespace(system=physics, V=certificate.V, witness=certificate.witness), 1, 3
        )
        if (failure := min(audit.first_failures(1, 60))) < Re:
            raise Fault("false threshold", f"it is {Re}, and a link fails at {failure}")
    model = ["--model", path, *options]
    for arguments in (["verify", proof, *model], ["export", proof, "--to", "latex", *model]):
        status, words, errors = attacks.run(*arguments, f"-pRe={Re}")
        if status:
            raise Fault("lost proof", f"{arguments[0]} refuses the proof of its own model: {errors}")
        if any(
            ("no perturbation that varies in" in each) != (physics.dimensions == 2)
            for each in (words, printed)
        ):
            raise Fault("false words", f"{arguments[0]} or the result is wrong about the dimensions")
    if physics.dimensions == 2:
        path.write_text(text.replace("dimensions = 2\n", ""))
        others = [each for each in options if "dimensions" not in each]
        if not attacks.run("verify", proof, "--model", path, *others, f"-pRe={Re}")[0]:
            raise Fault("false match", "a proof in two dimensions passes for the flow in three")
    return "proved" if certificate.V.Q is not None else "proved by the energy"


def tried(seed):
    """Return the ending of a case, or its fault, with what it takes to see that again."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            return attack(seed, Path(folder)), ""
        except Fault as fault:
            return fault.args[0], f"seed {seed}: {fault.args[1]}\n{drawn(seed)[0]}{' '.join(drawn(seed)[1])}"
