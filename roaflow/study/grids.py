"""What `compare` was asked for: each model's systems over its grid, and the methods."""

import itertools
import math
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from roaflow.api.kinds import kind_of
from roaflow.api.loading import load, require_parameters, resolve_model
from roaflow.api.methods import require_takes, resolve_method, takes
from roaflow.arithmetic.rationals import typed_number
from roaflow.core.model.ranges import Range
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Method, Model, Suite
from roaflow.core.parts.published import Published
from roaflow.core.parts.registry import lookup, registry
from roaflow.core.read.parameters import ranges_in
from roaflow.study.definitions import told_apart
from roaflow.study.point import Quotation
from roaflow.support.errors import InputError, TooLargeError, unknown_name

MAX_POINTS = 10_000


class Grid(NamedTuple):
    """For each of the `points`, `systems` has the model's system, or the reason why it has none.

    A suite may add a `featured` point, and `quotations` by the fingerprint of the system that they are about.
    """

    model: Model
    points: list[dict[str, float]]
    systems: list[Subject | Exception]
    featured: Mapping[str, float] = MappingProxyType({})
    quotations: Mapping[str, list[Quotation]] = MappingProxyType({})

    @property
    def built(self) -> list[Subject]:
        return [each for each in self.systems if isinstance(each, Subject)]


class _Problem(NamedTuple):
    model: Model
    grid: Mapping[str, Any]
    suite: Suite | None = None


def is_suite(source: Any) -> bool:
    if isinstance(source, str):
        return source in registry().names("suite") and source not in registry().names("model")
    return isinstance(source, Suite) or (isinstance(source, type) and issubclass(source, Suite))


def grids_of(sources: Any, given: dict[str, Any]) -> tuple[list[Grid], bool]:
    """Return a grid for each model, and whether they came as a list or a suite."""
    is_list = isinstance(sources, list | tuple)
    if not (is_list or is_suite(sources)):
        return [_grid(resolve_model(sources), given)], False
    problems = [problem for each in (sources if is_list else [sources]) for problem in _problems_in(each)]
    models = told_apart([each.model for each in problems])
    _require_distinct("models", [each.name for each in models])
    known = {name for model in models for name in model.parameters}
    for name in sorted(given.keys() - known - {"limits"}):
        raise InputError(unknown_name("parameter of any of these models", name, known))
    # A generator of values can be read only once.
    given = {name: each if name == "limits" else listed(each) for name, each in given.items()}
    named = (each._replace(model=model) for each, model in zip(problems, models, strict=True))
    return [_named_grid(each, given) for each in named], True


def _problems_in(source: Any) -> list[_Problem]:
    if not is_suite(source):
        return [_Problem(resolve_model(source), {})]
    suite = lookup("suite", source)
    problems = [_Problem(resolve_model(each), own, suite) for each, own in suite.problems()]
    _require_distinct("published rows", ["", *(each.label for each in suite.published)])
    known = [each.model.name for each in problems]
    for name in {*suite.featured, *(name for each in suite.published for name in each.radii)} - {*known}:
        raise InputError(unknown_name(f"model of the suite {suite.name}", name, known))
    return problems


def _named_grid(problem: _Problem, given: dict[str, Any]) -> Grid:
    model, own, suite = problem
    taken = {name: each for name, each in given.items() if name in (*model.parameters, "limits")}
    try:
        grid = _grid(model, {**own, **taken})
        if suite is None:
            return grid
        rows = [each for each in suite.published if model.name in each.radii]
        quotations = _quotations(rows, _grid(model, dict(own)) if taken and rows else grid)
        return grid._replace(featured=suite.featured.get(model.name, {}), quotations=quotations)
    except InputError as error:
        error.args = (f"for {model.name}: {error}",)
        raise


def _quotations(rows: list[Published], grid: Grid) -> dict[str, list[Quotation]]:
    found: dict[str, list[Quotation]] = {}
    for row in rows:
        if len(radii := row.radii[grid.model.name]) != len(grid.points):
            raise InputError(
                f"{row.label} has {len(radii)} radii, and the suite has {len(grid.points)} points"
            )
        for system, radius in zip(grid.systems, radii, strict=True):
            if isinstance(system, Subject) and radius is not None:
                quotation = Quotation(row.label, str(radius), row.source, row.role, row.method)
                found.setdefault(system.fingerprint, []).append(quotation)
    return found


def _grid(model: Model, given: dict[str, Any]) -> Grid:
    """If no point has a system, that is the caller's error."""
    limits = {} if "limits" in model.parameters else {"limits": given.pop("limits", None)}
    require_parameters(model, given)
    ranges = ranges_in({name: each for name, each in given.items() if isinstance(each, str | Range)})
    grid = Grid(model, points_of({name: each for name, each in given.items() if name not in ranges}), [])
    for point in grid.points:
        try:
            subject = load(model, **point | ranges | limits)
            grid.systems.append(kind_of(subject).prepared(subject))
        except Exception as error:
            grid.systems.append(error)
    if not grid.built:
        raise next(each for each in grid.systems if isinstance(each, Exception))
    return grid


def listed(values: Any) -> Any:
    is_many = isinstance(values, Iterable) and not isinstance(values, str | Range)
    return list(itertools.islice(values, MAX_POINTS + 1)) if is_many else values


def points_of(grid: dict[str, Any]) -> list[dict[str, Any]]:
    axes = {}
    for name, given in grid.items():
        values = many if isinstance(many := listed(given), list) else [given]
        axes[name] = list(dict.fromkeys(typed_number(name, each) for each in values))
        if not axes[name]:
            raise InputError(f"the parameter {name} has no values")
    if math.prod(map(len, axes.values())) > MAX_POINTS:
        raise TooLargeError(f"the grid has more than the limit of {MAX_POINTS} points")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def choose_methods(methods: Any, grids: list[Grid]) -> list[Method]:
    """By default, take the usual ones that suit every model. One that is named must suit at least one."""
    hardest = [max(grid.built, key=lambda each: each.degree) for grid in grids]
    if methods is None:
        states = max(each.dimension for grid in grids for each in grid.built)
        repeated = {each.method for grid in grids for own in grid.quotations.values() for each in own}
        usual = (
            each
            for each in registry().parts("method")
            if each.compared_up_to >= states or each.name in repeated
        )
        methods = [method for method in usual if all(takes(method, each) for each in hardest)]
    listed = [methods] if isinstance(methods, str | Method | type) else methods
    chosen = told_apart([resolve_method(method) for method in listed])
    _require_distinct("methods", [method.name for method in chosen])
    for method in chosen:
        if not any(takes(method, each) for each in hardest):
            require_takes(method, hardest[0])
    return chosen


def _require_distinct(kind: str, names: list[str]) -> None:
    if not names:
        raise InputError(f"there are no {kind} to compare")
    if len(set(names)) != len(names):
        raise InputError(f"two {kind} are named {max(names, key=names.count)!r}; give each its own name")
