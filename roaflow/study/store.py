"""The study folder: a plan, and one file for each finished case beside its certificate."""

import json
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from roaflow.api.kinds import kind_of
from roaflow.api.result import Result
from roaflow.api.verifying import verify
from roaflow.channel.read.velocity import VelocityField
from roaflow.core.model.ranges import Range
from roaflow.core.parts.history import Step
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.study.cases import Outcome
from roaflow.study.section import Section
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError, ProofError
from roaflow.support.files import PathLike
from roaflow.support.saving import write_atomically
from roaflow.support.warning import warn

FORMAT = "roaflow-study"
VERSION = 1
INDEX = "studies.json"
THRESHOLDS = "thresholds.json"
_PLAIN_FIELDS = (
    "model",
    "parameters",
    "method",
    "status",
    "message",
    "claimed_radius",
    "residual",
    "solver",
    "sdp_solves",
    "seconds",
)


def file_stem(label: str, key: str) -> str:
    """A name that a person can find and that any file system takes. The key alone makes it unique."""
    return f"{re.sub('[^A-Za-z0-9]+', '-', label).strip('-')[:60]}-{key}".lstrip("-")


def stems_of(names: Sequence[str], prefix: str) -> dict[str, str]:
    """Give each name a stem that any file system takes, and that is its own even where case is ignored."""
    plain = [re.sub("[^a-z0-9]+", "-", each.lower()).strip("-")[:60] for each in names]
    return {
        name: f"{prefix}-{own}" + f"-{zlib.crc32(name.encode()):08x}" * (own != name)
        for name, own in zip(names, plain, strict=True)
    }


def folders_of(models: Sequence[str]) -> dict[str, str]:
    return stems_of(models, "model")


def refuse_thresholds(folder: PathLike) -> None:
    if Path(folder, THRESHOLDS).exists():
        raise InputError(
            f"{folder} holds a study of thresholds; give another, or open it as a ThresholdStudy"
        )


def write_index(folder: PathLike, models: Sequence[str]) -> None:
    """Mark a folder as that of several models. Each has a study folder within it."""
    refuse_thresholds(folder)
    if Path(folder, "study.json").exists():
        raise InputError(f"{folder} holds the study of one model; give another folder for several")
    if Path(folder, INDEX).exists():
        read_index(folder)  # refuses to overwrite someone else's file, or a later format
    index = {"format": f"{FORMAT}-index", "version": VERSION, "models": list(models)}
    write_atomically(Path(folder, INDEX), json.dumps(index, indent=1) + "\n")


def read_index(folder: PathLike) -> dict[str, str]:
    """Return the folder of each model."""
    models = read_versioned(Path(folder, INDEX), f"{FORMAT}-index", "a study of several models").get("models")
    if not (isinstance(models, list) and models and all(isinstance(each, str) for each in models)):
        raise InputError(f"{Path(folder, INDEX)} is damaged: it must list the names of the models")
    return folders_of(models)


def read_versioned(path: Path, format: str, kind: str) -> dict[str, Any]:
    try:
        plan = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path.parent} is not {kind}: {path.name}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(plan, dict) or plan.get("format") != format:
        raise InputError(f"{path} is not the plan of a roaflow study")
    if plan.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {plan.get('version')!r}, and this roaflow reads {VERSION}"
        )
    return plan


class Store:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self._plan = self.folder / "study.json"

    def _require_one_model(self) -> None:
        refuse_thresholds(self.folder)
        if (self.folder / INDEX).exists():
            raise InputError(
                f"{self.folder} holds the studies of several models; give another folder for one, "
                "or open it as a Comparison"
            )

    def read_plan(self) -> dict[str, Any]:
        self._require_one_model()
        return read_versioned(self._plan, FORMAT, "a study folder")

    def write_plan(self, plan: dict[str, Any]) -> None:
        self._require_one_model()
        if self._plan.exists():
            earlier = self.read_plan()  # refuses to overwrite someone else's file, or a later format
            if _is_another_model(earlier, plan):
                message = (
                    f"{self.folder} holds the report of another model, {earlier.get('model')!r}, which this "
                    "run replaces; its cases and certificates are kept"
                )
                warn(message)
        write_atomically(
            self._plan, json.dumps({"format": FORMAT, "version": VERSION} | plan, indent=1) + "\n"
        )

    def _path(self, kind: str, stem: str) -> Path:
        return self.folder / kind / f"{Path(stem).name}.json"

    def has(self, stem: str) -> bool:
        return self._path("cases", stem).exists()

    def write(self, stem: str, outcome: Outcome, **more: Any) -> None:
        """The certificate goes first, so that a case that exists is always whole."""
        record = outcome.to_dict() | {"errored": outcome.errored} | more
        if isinstance(outcome, Result):
            del record["P"], record["V"]
            record["history"], record["ending"] = [each.to_list() for each in outcome.history], outcome.ending
            record["statement"] = outcome.statement
            if outcome.certificate:
                outcome.certificate.save(self._path("certificates", stem))
        else:
            record["states"], record["corner"] = outcome.states, outcome.corner
            record["trajectory"] = None if outcome.trajectory is None else outcome.trajectory.tolist()
            if field := outcome.field:
                record["field"] = field.to_list()
        write_atomically(self._path("cases", stem), json.dumps(record, allow_nan=False) + "\n")

    def write_section(self, stem: str, section: Section) -> None:
        write_atomically(
            self._path("flows", stem), json.dumps([np.asarray(each).tolist() for each in section]) + "\n"
        )

    def read_section(self, stem: str) -> Section | None:
        """None if there is none, or it is damaged; a rerun writes it again."""
        try:
            x, y, z, velocity = json.loads(self._path("flows", stem).read_bytes())
            return Section(float(x), _array(y), _array(z), _array(velocity).reshape(3, len(y), len(z)))
        except (OSError, ValueError, TypeError, AttributeError):
            return None

    def record(self, stem: str) -> Any:
        return json.loads(self._path("cases", stem).read_bytes())

    def read(self, stem: str, fingerprint: str | None, forms: Sequence[str] | None = ()) -> Outcome | None:
        """The stored outcome, or None if it is missing or damaged.

        A radius is never taken from the case file. Its certificate is checked again, and must be
        about the system with this `fingerprint`, or about one of its other `forms`.
        """
        try:
            record = self.record(stem)
            if "kind" in record:
                return _upper_bound(record)
            return self._result(stem, record, fingerprint, forms)
        except (OSError, ValueError, KeyError, TypeError, ProofError):
            return None

    def _result(
        self, stem: str, record: dict[str, Any], fingerprint: str | None, forms: Sequence[str] | None
    ) -> Result | None:
        fields: dict[str, Any] = {key: record[key] for key in _PLAIN_FIELDS}
        how, cause = record.get("ending", Ending())
        if record["errored"] and how == How.SOLVED:  # the first studies stored no ending
            how, cause = How.BROKEN, record["message"]
        elif (how, record["status"], record["seconds"]) == (How.SOLVED, "failed", 0):  # a refusal, up to 0.5
            how, cause = How.REFUSED, record["message"]
        fields |= {
            "advice": record.get("advice", ""),
            "chose": record.get("chose"),
            "goal": record.get("goal", "radius"),
            "basin_volume": record.get("basin_volume"),
            "window": record.get("window"),
            "norm": record.get("norm"),
            "ending": Ending(How(how), cause),
            "ranges": {name: Range.from_ends(each) for name, each in (record.get("ranges") or {}).items()}
            or None,
        }
        if record["status"] in ("verified", "global"):
            theorem = verify(self._path("certificates", stem))
            if theorem.system.fingerprint != fingerprint and not _is_a_form(
                theorem.certificate, record, forms
            ):
                return None
            if theorem.status == "global" or theorem.proved.was_cut_down:
                fields |= {"message": _restated(record, theorem.statement), "statement": theorem.statement}
            fields |= {
                "status": theorem.status,
                "certificate": theorem.certificate,
                "finite_radius": theorem.finite_radius,
                "norm": kind_of(theorem.system).norm(theorem.system),
            }
        return Result(
            counterexample=_array(record["counterexample"]),
            equilibrium=_array(record["equilibrium"]),
            history=[Step.of(*step) for step in record["history"]],
            **fields,
        )


def _is_a_form(proof: Any, record: dict[str, Any], forms: Sequence[str] | None) -> bool:
    """A plan of release 0.5 lists no forms, so there a proof by boxes is known by its labels."""
    if forms is not None:
        return proof.system.fingerprint in forms
    labels = proof.witness.kind, proof.system.name, proof.system.parameters
    return labels == ("boxes", record["model"], record["parameters"])


def _is_another_model(earlier: dict[str, Any], plan: dict[str, Any]) -> bool:
    """By its name, or by other coefficients at the same parameters."""

    def fingerprints(each: dict[str, Any]) -> dict[str, Any]:
        return {repr(point.get("parameters")): point.get("fingerprint") for point in each.get("points", [])}

    old, new = fingerprints(earlier), fingerprints(plan)
    return earlier.get("model") != plan["model"] or any(
        old[key] != new[key] for key in old.keys() & new.keys()
    )


def _restated(record: dict[str, Any], statement: str) -> str:
    """A stored message, with what the check proves now in place of what it was said to prove."""
    message = str(record["message"])
    if said := record.get("statement"):
        before, _, after = message.partition(said)
    else:  # up to release 0.4, a case did not say which part that is
        before, after = message.partition("every state returns")[0], ""
    return "; ".join(filter(None, [before.removesuffix("; "), statement, after.removeprefix("; ")]))


def _upper_bound(record: dict[str, Any]) -> UpperBound:
    message = record["message"]
    if message == "the system is globally stable":  # release 0.1 said so with no caveat, and not always truly
        message = "no search was made, as the system was taken for globally stable"
    # Up to release 0.4, a search that never ran had the kind "none".
    never_ran = record["errored"] or "no certified set was found to start from" in str(message)
    return UpperBound(
        kind="failed" if record["kind"] == "none" and never_ran else record["kind"],
        message=message,
        state=_array(record["state"]),
        norm=record.get("norm"),
        equilibrium=_array(record.get("equilibrium")),
        states=tuple(map(str, record.get("states", ()))),
        corner=record.get("corner"),
        trajectory=_array(record.get("trajectory")),
        field=VelocityField(*record["field"]) if "field" in record else None,
        dissipation=record.get("dissipation"),
        resolution=record.get("resolution"),
        **{key: record[key] for key in ("radius", "seconds", "errored")},
    )


def _array(values: Any) -> Any:
    return None if values is None else np.array(values, dtype=float)
