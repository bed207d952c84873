"""The options that several commands share, and what they stand for."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import roaflow
from roaflow.support.debugging import DEBUG_VARIABLE, show_tracebacks_if_asked
from roaflow.support.errors import InputError


def _debug(asked: bool) -> None:
    if asked:
        os.environ[DEBUG_VARIABLE] = "1"  # for the workers of a sweep too
        show_tracebacks_if_asked()


ModelName = Annotated[
    str, Argument(metavar="MODEL", help="A registered name, or a .toml, .json, .npz, .mat or .h5 file.")
]
CertificateFile = Annotated[Path, Argument(metavar="FILE", help="A certificate.")]
ProvedModel = Annotated[
    str | None, Option(metavar="NAME", help="Require that the proof is about this model.")
]
Parameters = Annotated[
    list[str] | None,
    Option(
        "-p",
        "--parameter",
        metavar="NAME=VALUE",
        help="Set a parameter, to a value or to a range such as 100..200 or ..200. May repeat.",
    ),
]
Constraints = Annotated[str | None, Option(metavar="A,B", help="Compose a method from these constraints...")]
Containment = Annotated[str | None, Option(metavar="NAME", help="...this containment...")]
Search = Annotated[str | None, Option(metavar="NAME", help="...and this search.")]
Solver = Annotated[str | None, Option(metavar="NAME", help="The SDP backend: cvxopt, qics, scs or mosek.")]
MaxSolves = Annotated[int | None, Option(help="Prove the best so far after this many SDPs.")]
MaxSeconds = Annotated[float | None, Option(help="Prove the best so far after this many seconds.")]
FigureWidth = Annotated[
    str | None, Option(metavar="INCHES", help="Lay figures out for print, as in 3.4 or 8.6cm, with no title.")
]
Limits = Annotated[
    list[str] | None,
    Option(
        "--limit", metavar="INEQUALITY", help='One that every solution must obey, as in "x <= 1". May repeat.'
    ),
]
Goal = Annotated[str, Option(metavar="NAME", help="What to make large: radius, or volume.")]
Plane = Annotated[str | None, Option(metavar="X,Y", help="The two states of the figure.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Debug = Annotated[
    bool, Option("--debug", callback=_debug, is_eager=True, help="Show the traceback of any error.")
]

Reading = dict[str, Any]  # the keywords of `read_model` that were given
_READING = {
    "arrays": Annotated[
        list[str] | None,
        Option(
            "--array",
            metavar="PART=EXPRESSION",
            help="Say which arrays make a part, as in A=L/Re+L2. May repeat.",
        ),
    ],
    "equation_axis": Annotated[
        int | None, Option(help="Which index of a file's n×n×n array is the equation: 0, 1 or 2.")
    ],
    "compact_order": Annotated[
        str | None, Option(metavar="ORDER", help="Of a compact array's columns: column, as in opinf, or row.")
    ],
    "axis_order": Annotated[
        str | None,
        Option(
            metavar="ORDER", help="Of a plain HDF5 file: c, as from Python; fortran, as from MATLAB or Julia."
        ),
    ],
    "time": Annotated[
        str | None, Option(metavar="KIND", help="continuous, or discrete for the arrays of a map.")
    ],
    "encoding": Annotated[
        str | None, Option(metavar="NAME", help="The encoding of a text file, such as cp1253.")
    ],
}


def reads_model_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options on how to read a model file. It gets them as one argument, `reading`."""

    @functools.wraps(command)
    def gathering(**given: Any) -> None:
        values = {name: given.pop(name) for name in _READING}
        command(**given, reading={name: value for name, value in values.items() if value not in (None, [])})

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _READING.items()
    ]
    vars(gathering)["__signature__"] = inspect.Signature([*own, *added])
    return gathering


def source_of(model: str, reading: Reading) -> Any:
    if not reading:
        return model
    expressions: dict[str, str] = {}
    for option in reading.get("arrays", []):
        part, equals, expression = (each.strip() for each in option.partition("="))
        if not (part and equals and expression):
            raise InputError(f"--array takes PART=EXPRESSION, not {option!r}")
        if part in expressions and part != "ignore":
            raise InputError(f"--array gives {part} twice")
        expressions[part] = ",".join(filter(None, [expressions.get(part), expression]))
    options: Reading = reading | {"arrays": expressions}
    return roaflow.io.read_model(model, **options)


def sources_of(models: str, reading: Reading) -> Any:
    """Return one model, or a list for several or for a suite. Options of reading apply to the files."""
    from roaflow.study.grids import is_suite

    names = [models] if os.path.isfile(models) or "," not in models else names_in(models)
    if names == [models] and not is_suite(models):
        return source_of(models, reading)
    if reading and not any(map(os.path.isfile, names)):
        raise InputError("the options for reading a file do not apply, as none of these models is a file")
    return [source_of(each, reading) if os.path.isfile(each) else each for each in names]


def system_of(source: Any, parameters: list[str] | None, limits: list[str] | None = None) -> Any:
    from roaflow.api.loading import with_limits
    from roaflow.cli.parameters import read_point

    return with_limits(roaflow.load(source, **read_point(parameters)), limits)


def names_in(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def composed_methods(constraints: str | None, containment: str | None, search: str | None) -> list[Any]:
    if constraints is None and containment is None and search is None:
        return []
    if constraints is None or containment is None or search is None:
        raise InputError("--constraints, --containment and --search go together; give all three")
    return [roaflow.QCMethod(names_in(constraints), containment, search)]
