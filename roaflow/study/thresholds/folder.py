"""The folder of a study of thresholds: a plan, and a case and a certificate for each finished point."""

import contextlib
import json
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, cast

from roaflow.api.continuing import checked_start
from roaflow.api.kinds import kind_of
from roaflow.api.loading import load_unlimited
from roaflow.api.result import Result
from roaflow.api.thresholds import Threshold
from roaflow.api.verifying import Certificate
from roaflow.core.model.ranges import Range
from roaflow.core.model.subject import THRESHOLD, Subject
from roaflow.core.parts.interfaces import Model
from roaflow.core.thresholds import Effort
from roaflow.study.keys import KeyMaker
from roaflow.study.point import Point
from roaflow.study.store import FORMAT, INDEX, THRESHOLDS, VERSION, Store, file_stem, read_versioned
from roaflow.study.writing import remove_stale
from roaflow.support.errors import InputError
from roaflow.support.files import PathLike
from roaflow.support.saving import write_atomically

_FORMAT = f"{FORMAT}-thresholds"
_BESIDE = ("energy_limit", "linear_limit", "side", "energy_always_decays")

Outcome = Threshold | str | None  # a text says why the point was refused, and None that it has not finished


class Case(NamedTuple):
    """A `point` of the grid, and the `values` of all the parameters that were given."""

    point: dict[str, float]
    values: dict[str, Any]


def read_plan(folder: PathLike) -> dict[str, Any]:
    return read_versioned(Path(folder, THRESHOLDS), _FORMAT, "a study of thresholds")


def stored_outcomes(folder: PathLike, plan: dict[str, Any]) -> Iterator[Outcome]:
    for entry in plan["cases"]:
        yield entry.get("refusal") or _read(Store(folder), entry["stem"], plan["parameter"], lambda _: None)


def _read(
    store: Store, stem: str, parameter: str, fingerprint_for: Callable[[Any], str | None]
) -> Threshold | None:
    """The threshold is never taken from the case file, but from its certificate, which is checked again."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        record, value = store.record(stem), None
        fingerprint = record["fingerprint"] and (fingerprint_for(record) or record["fingerprint"])
        if isinstance(result := store.read(stem, fingerprint), Result) and result.status != "verified":
            if result.certificate:
                subject = result.certificate.system
                value = (
                    kind_of(subject).threshold_search(subject).value_in(subject, parameter, record["side"])
                )
            return Threshold(parameter, value, result, **{key: record[key] for key in _BESIDE})
    return None


class ThresholdFolder:
    """A case is reused only if the model, the `settings` and the code are all as they were."""

    def __init__(self, folder: PathLike, model: Model, parameter: str, settings: list[Any]) -> None:
        self._folder, self._store, self._keys = Path(folder), Store(folder), KeyMaker()
        self._model, self._parameter, self._settings = model, parameter, settings
        self._entries: dict[str, dict[str, Any]] = {}

    def begin(self, cases: list[Case]) -> None:
        if self._folder.is_file():
            raise InputError(f"{self._folder} is a file, and a study needs a folder")
        if any((self._folder / each).exists() for each in ("study.json", INDEX)):
            raise InputError(f"{self._folder} holds a comparison of methods; give another folder")
        if (self._folder / THRESHOLDS).exists():
            read_plan(self._folder)  # refuses to overwrite someone else's file, or a later format
        self._entries = {repr(each): {"parameters": each.point, "stem": self._stem(each)} for each in cases}
        self._write_plan()

    def _write_plan(self) -> None:
        plan = {
            "format": _FORMAT,
            "version": VERSION,
            "model": self._model.name,
            "parameter": self._parameter,
        }
        cases = list(self._entries.values())
        write_atomically(self._folder / THRESHOLDS, json.dumps(plan | {"cases": cases}, indent=1) + "\n")

    def _load(self, case: Case, **more: Any) -> Subject:
        return cast(Subject, load_unlimited(self._model, THRESHOLD, **case.values | more))

    def _stem(self, case: Case) -> str:
        """A point that has no subject at the parameter's default gets no key, and is never reused."""
        label = Point(case.point).label
        with contextlib.suppress(InputError):
            return file_stem(label, self._keys.key(self._load(case), self._parameter, *self._settings))
        return file_stem(label, uuid.uuid4().hex)

    def refuse(self, case: Case, reason: str) -> None:
        self._entries[repr(case)]["refusal"] = reason
        self._write_plan()

    def finished(self, case: Case) -> Threshold | None:
        """Return the stored threshold, if its certificate is about this very model."""

        def fingerprint_for(record: Any) -> str:
            ends = (record["ranges"] or {}).get(self._parameter)
            subject = self._load(
                case, **{self._parameter: Range.from_ends(ends) if ends else record["threshold"]}
            )
            return str(kind_of(subject).prepared(subject).fingerprint)

        found = _read(self._store, self._entries[repr(case)]["stem"], self._parameter, fingerprint_for)
        return None if found is None or found.result.errored else found

    def seek(self, case: Case, search: Callable[..., Threshold], effort: Effort) -> Threshold:
        """Run the `search`, and store what it finds. Its best proof so far is kept, to go on from."""
        stem = self._entries[repr(case)]["stem"]
        best_so_far = self._folder / "unfinished" / f"{stem}.json"

        def on_proof(certificate: Certificate) -> None:
            if certificate.witness.can_be_climbed_from:
                certificate.save(best_so_far)
            if effort.on_proof:
                effort.on_proof(certificate)

        start = effort.start
        with contextlib.suppress(InputError):  # it may be missing, or damaged
            start = checked_start(best_so_far)
        found = search(case.values, effort=effort._replace(start=start, on_proof=on_proof))
        if not found.result.interrupted:
            beside = {key: getattr(found, key) for key in ("threshold", *_BESIDE)}
            fingerprint = found.certificate and found.certificate.system.fingerprint
            self._store.write(stem, found.result, fingerprint=fingerprint, **beside)
            remove_stale(best_so_far)
            with contextlib.suppress(OSError):  # another point may be unfinished
                best_so_far.parent.rmdir()
        return found
