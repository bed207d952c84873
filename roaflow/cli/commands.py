"""The commands."""

import atexit
import contextlib
import functools
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, cast

import typer
from typer import Argument, Option

import roaflow
from roaflow.cli.options import (
    AsJson,
    CertificateFile,
    Constraints,
    Containment,
    Debug,
    FigureWidth,
    Goal,
    Limits,
    MaxSeconds,
    MaxSolves,
    ModelName,
    Parameters,
    Plane,
    ProvedModel,
    Reading,
    Search,
    Solver,
    composed_methods,
    names_in,
    reads_model_files,
    source_of,
    sources_of,
    system_of,
)
from roaflow.cli.terminal import (
    INTERRUPTED,
    NO_PROOF,
    SweepProgress,
    divert_output,
    progress_bar,
    reporting,
    say,
)
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.formatting import printable
from roaflow.support.progress import shown_by
from roaflow.support.spelling import PLAINLY

app = typer.Typer(
    add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console must not fail on φ or ≤
            stream.reconfigure(errors=PLAINLY)
    try:
        app(prog_name="roaflow")
    finally:
        atexit.register(divert_output)  # registered last, so it runs before any plugin's farewell


def _show_version(asked: bool) -> None:
    if asked:
        print(f"roaflow {roaflow.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
    debug: Debug = False,
) -> None:
    """Proved regions of attraction for x' = Ax + φ(x): shear flows, or equations of your own.

    Exit status: 0 done and proved; 1 no proof, or a failed check; 2 bad input.
    """


@app.command()
@reads_model_files
def show(
    model: ModelName,
    reading: Reading,
    parameters: Parameters = None,
    limits: Limits = None,
    debug: Debug = False,
    as_json: AsJson = False,
) -> None:
    """Print the model as it was read."""
    with reporting():
        source = source_of(model, reading)
        overview = roaflow.show(system_of(source, parameters, limits))
        text = json.dumps(overview.to_dict(), allow_nan=False) if as_json else repr(overview)
    print(text)


@app.command()
@reads_model_files
def certify(
    model: ModelName,
    reading: Reading,
    parameters: Parameters = None,
    limits: Limits = None,
    method: Annotated[str | None, Option(metavar="NAME", help="The method; auto by default.")] = None,
    constraints: Constraints = None,
    containment: Containment = None,
    search: Search = None,
    solver: Solver = None,
    max_solves: MaxSolves = None,
    max_seconds: MaxSeconds = None,
    debug: Debug = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the certificate here, as it improves.")
    ] = None,
    start: Annotated[Path | None, Option(metavar="FILE", help="Go on from this certificate.")] = None,
    goal: Goal = "radius",
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the set here, as .png, .pdf or .svg.")
    ] = None,
    plane: Plane = None,
    width: FigureWidth = None,
    as_json: AsJson = False,
) -> None:
    """Prove a radius within which every perturbation decays, or a set of large volume.

    Ctrl-C proves the best found so far.
    """
    with reporting():
        composed = composed_methods(constraints, containment, search)
        if composed and method:
            raise InputError("give either --method or a composition, not both")
        system = system_of(source_of(model, reading), parameters, limits)
        _require_output(out, model=model)
        _require_figure(figure, plane, width, out, system)
        chosen = composed[0] if composed else "auto" if method is None else method
        with progress_bar(system.name) as progress:
            result = roaflow.certify(
                system,
                chosen,
                solver=solver,
                max_solves=max_solves,
                max_seconds=max_seconds,
                progress=progress,
                start=start,
                on_proof=functools.partial(_save_interim, out) if out else None,
                goal=cast(Any, goal),
            )
    if figure and result.status == "global":
        say(f"every state returns, so there is no set to draw, and {figure} was not written")
    draw = functools.partial(_draw, result, figure, plane, width) if figure and result.radius else None
    _finish(result, result, out, as_json, draw)


@contextlib.contextmanager
def _saving_before(shown: Any, as_json: bool) -> Iterator[None]:
    """Print after the files are saved, as a closed pipe ends the command. It prints even if saving fails."""
    try:
        with reporting(runs_plugins=False):
            yield
    finally:
        print(json.dumps(shown.to_dict(), allow_nan=False) if as_json else shown)


def _finish(
    shown: Any, result: Any, out: Path | None, as_json: bool, draw: Callable[[], None] | None = None
) -> None:
    with _saving_before(shown, as_json):
        if result.certificate and out:
            result.certificate.save(out)
        if result.certificate and draw:
            draw()
    if result.certificate is None:
        say(f"no proof: {result.message}" + (f"; {out} was not written" if out else ""))
        raise typer.Exit(NO_PROOF)
    if result.errored:
        say(f"warning: the run did not end as it should: {result.message}")


def _require_output(out: Path | None, **inputs: str | Path | None) -> None:
    if out and out.is_dir():
        raise InputError(f"--out {out} is a folder; name another file")
    for kind, path in inputs.items():
        if out and path and out.exists() and Path(path).exists() and out.samefile(path):
            raise InputError(f"--out {out} is the {kind} file; name another file")


def _require_for_figures(option: str, place: Path | None, **given: str | None) -> None:
    """Test the options for figures before the work, so that a slip in them costs nothing."""
    from roaflow.support.widths import inches

    for name in (name for name, value in given.items() if value is not None and not place):
        raise InputError(f"--{name} is for a figure, so it needs {option}")
    inches(given["width"])


def _require_figure(
    figure: Path | None, plane: str | None, width: str | None, out: Path | None, system: Any = None
) -> None:
    """Do the same for the one figure of a command, which shows the states of any `system`."""
    _require_for_figures("--figure", figure, plane=plane, width=width)
    if figure and figure.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError("--figure must name a .png, .pdf or .svg file")
    if figure and out and figure.resolve() == out.resolve():
        raise InputError(f"--figure and --out both name {out}")
    if figure and system:
        from roaflow.api.kinds import kind_of
        from roaflow.ode.words.set_figure import places_of

        if not kind_of(system).has_planes:
            raise InputError(f"{system.label} has no plane of states, so its set cannot be drawn")
        if plane is not None:
            places_of(names_in(plane), kind_of(system).prepared(system).states)


def _save_interim(out: Path, certificate: Any) -> None:
    try:
        if out.is_file() or not out.exists():  # a pipe must get one certificate only
            certificate.save(out)
    except InputError as error:
        say(f"warning: {error}")


@app.command()
@reads_model_files
def verify(
    certificate: CertificateFile,
    reading: Reading,
    model: ProvedModel = None,
    parameters: Parameters = None,
    limits: Limits = None,
    debug: Debug = False,
) -> None:
    """Check a certificate rigorously, with no solver."""
    with reporting(), progress_bar(certificate.name) as progress, shown_by(progress):
        theorem = roaflow.verify(*_beside_its_model(certificate, model, reading, parameters, limits))
    print(theorem)


@app.command()
@reads_model_files
def export(
    certificate: CertificateFile,
    to: Annotated[str, Option(metavar="LANGUAGE", help="latex for the theorem; matlab or python for V.")],
    reading: Reading,
    model: ProvedModel = None,
    parameters: Parameters = None,
    limits: Limits = None,
    debug: Debug = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write here, and print nothing.")] = None,
) -> None:
    """Check a certificate, and write its theorem or its V."""
    with reporting():
        _require_output(out, model=model, certificate=certificate)
        stored, system = _beside_its_model(certificate, model, reading, parameters, limits)
        text = roaflow.export(stored, to, system, name=out.stem if out else "lyapunov")
    if out is None:
        print(text, end="")
        return
    from roaflow.support.saving import write_atomically

    with reporting(runs_plugins=False):
        write_atomically(out, text)


def _beside_its_model(
    certificate: Path,
    model: str | None,
    reading: Reading,
    parameters: list[str] | None,
    limits: list[str] | None,
) -> tuple[Any, Any]:
    if model is None and (parameters or reading or limits):
        raise InputError("-p, --limit, and the options for reading a model file, need --model")
    source = None if model is None else source_of(model, reading)
    stored = roaflow.Certificate.load(certificate)
    if source is None:
        return stored, None
    from roaflow.api.loading import load_for
    from roaflow.cli.parameters import read_point

    return stored, load_for(stored, source, limits, read_point(parameters))


@app.command()
@reads_model_files
def threshold(
    model: ModelName,
    parameter: Annotated[str, Argument(metavar="PARAMETER", help="Such as Re.")],
    reading: Reading,
    parameters: Parameters = None,
    method: Annotated[str | None, Option(metavar="NAME", help="By default polynomial, or channel.")] = None,
    solver: Solver = None,
    debug: Debug = False,
    max_seconds: MaxSeconds = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="PATH", help="Save the certificate here, as it improves; or keep a study in this folder."
        ),
    ] = None,
    start: Annotated[Path | None, Option(metavar="FILE", help="Go on from this certificate.")] = None,
    width: FigureWidth = None,
    as_json: AsJson = False,
) -> None:
    """Find the value below which, or above which, the model is proved globally stable.

    Several values of another parameter, as in -p a=1,2,4, make a study. Ctrl-C keeps the best so far.
    """
    with reporting(), progress_bar(model) as progress:
        from roaflow.cli.parameters import read_grid
        from roaflow.study.sweep import SweepInterrupted

        given = read_grid(parameters)
        others = {
            name: each[0] if isinstance(each, list) and not each[1:] else each for name, each in given.items()
        }
        is_study, was_interrupted = any(isinstance(each, list) for each in others.values()), False
        _require_for_figures("a study with --out", out if is_study else None, width=width)
        _require_output(None if is_study else out, model=model)
        try:
            found = roaflow.threshold(
                source_of(model, reading),
                parameter,
                method,
                parameters=others,
                solver=solver,
                progress=progress,
                max_seconds=max_seconds,
                start=start,
                on_proof=functools.partial(_save_interim, out) if out and not is_study else None,
                out=out if is_study else None,
            )
        except SweepInterrupted as interrupt:
            found, was_interrupted = interrupt.study, True
    if is_study:
        _finish_thresholds(found, was_interrupted, out, width, as_json)
    else:
        _finish(found, found.result, out, as_json)


def _finish_thresholds(
    study: Any, was_interrupted: bool, out: Path | None, width: str | None, as_json: bool
) -> None:
    print(json.dumps(study.to_dicts(), allow_nan=False) if as_json else study)
    if was_interrupted:
        say("interrupted" + f"; finished cases are in {out}, and the same command resumes" * bool(out))
        raise typer.Exit(INTERRUPTED)
    if out:
        with reporting(runs_plugins=False):
            if width:
                study.export(out, width)
        say(f"reused {study.reused} cases; the figure is {out / 'threshold.pdf'}")
    if sum(each.threshold is not None for each in study) < len(study.points):
        raise typer.Exit(NO_PROOF)


@app.command()
@reads_model_files
def trap(
    model: ModelName,
    reading: Reading,
    parameters: Parameters = None,
    method: Annotated[str, Option(metavar="NAME", help="Such as boxes:degree=6.")] = "trapping",
    solver: Solver = None,
    debug: Debug = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the certificate here.")] = None,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the ball here, as .png or .pdf.")
    ] = None,
    plane: Plane = None,
    local: Annotated[
        bool, Option("--local", help="About the model's own equilibrium, from as far as can be.")
    ] = False,
    width: FigureWidth = None,
    as_json: AsJson = False,
) -> None:
    """Prove that solutions end in a ball. It needs no equilibrium."""
    with reporting(), progress_bar(model) as progress:
        from roaflow.cli.parameters import read_point

        _require_output(out, model=model)
        _require_figure(figure, plane, width, out)
        source, point = source_of(model, reading), read_point(parameters)
        found = roaflow.trap(source, method, parameters=point, solver=solver, progress=progress, local=local)
    draw = functools.partial(_draw, found, figure, plane, width) if figure else None
    _finish(found, found, out, as_json, draw)


def _draw(found: Any, figure: Path, plane: str | None, width: str | None) -> None:
    from roaflow.support.saving import write_atomically
    from roaflow.support.sheet import render

    write_atomically(figure, render(found.plot(plane and names_in(plane), width), figure.suffix[1:].lower()))


@app.command("upper-bound")
@reads_model_files
def upper_bound(
    model: ModelName,
    reading: Reading,
    parameters: Parameters = None,
    limits: Limits = None,
    starts: Annotated[int, Option(help="How many rays to scan.")] = 48,
    seed: Annotated[int, Option(help="The seed of their directions.")] = 0,
    transition: Annotated[
        float | None, Option(help="Look instead for growth of the norm to this amplitude.")
    ] = None,
    max_seconds: Annotated[
        float | None, Option(help="Keep the best so far after this long: 120 s, or 900 s for a channel flow.")
    ] = None,
    state: Annotated[
        str | None,
        Option(
            metavar="VALUES",
            help="A known state to start from, as in 0.5,0.2 or u=0.5,v=0.2, or a file of that; "
            "for a channel flow, a .nc or .npz file.",
        ),
    ] = None,
    debug: Debug = False,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save a channel flow's seed here, as .nc or .npz.")
    ] = None,
) -> None:
    """Search for the smallest state that does not return.

    The answer is numerical evidence, not a proof.
    """
    with reporting():
        system = system_of(source_of(model, reading), parameters, limits)
        from roaflow.api.kinds import kind_of
        from roaflow.channel.read.field_files import require_writable
        from roaflow.cli.parameters import read_state

        has_fields = kind_of(system).has_fields
        if out and not has_fields:
            raise InputError(
                "--out writes the seed of a channel flow; for another model, --json has the state"
            )
        if out:
            _require_output(out, model=model)
            require_writable(out)
        with progress_bar(system.name) as progress:
            found = roaflow.upper_bound(
                system,
                starts=starts,
                seed=seed,
                transition=transition,
                max_seconds=max_seconds,
                state=state if state is None or has_fields else read_state(state),
                progress=progress,
            )
    with _saving_before(found, as_json):
        if out and found.field:
            found.field.save(out)
    if out and not found.field:
        say(f"there is no seed, so {out} was not written")


@app.command()
@reads_model_files
def compare(
    model: Annotated[
        str, Argument(metavar="MODEL", help="A model's name or file, several between commas, or a suite.")
    ],
    reading: Reading,
    parameters: Annotated[
        list[str] | None,
        Option(
            "-p",
            "--parameter",
            metavar="NAME=VALUES",
            help="5, or 5,10, or START:END:STEP, or log:START:END:COUNT; "
            "or a range LOW..HIGH to hold. May repeat.",
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(
            metavar="A,B", help="Methods, or compositions a+b/containment/search. LABEL=METHOD names one."
        ),
    ] = None,
    limits: Limits = None,
    constraints: Constraints = None,
    containment: Containment = None,
    search: Search = None,
    upper: Annotated[bool, Option(help="Also search for upper bounds.")] = True,
    solver: Solver = None,
    max_solves: MaxSolves = None,
    max_seconds: MaxSeconds = None,
    goal: Goal = "radius",
    timeout: Annotated[float | None, Option(help="Fail a case after this many seconds.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep cases, figures and report here; resume from it.")
    ] = None,
    plane: Annotated[
        str | None, Option(metavar="X,Y", help="The two states of the slice figure in --out.")
    ] = None,
    point: Annotated[
        str | None,
        Option(metavar="NAME=VALUE", help="The grid point of the figures in --out, as in Re=300,Lx=6."),
    ] = None,
    width: FigureWidth = None,
    jobs: Annotated[int | None, Option(help="Parallel processes; every core by default.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    debug: Debug = False,
    as_json: AsJson = False,
) -> None:
    """Run methods head to head, over a grid of parameters and over one model or several."""
    kept = f"; finished cases are in {out}, and the same command resumes" if out else ""
    with reporting(f"interrupted{kept}"), progress_bar(model) as bar:
        from roaflow.cli.parameters import read_grid, read_point

        methods = [name for each in method or [] for name in names_in(each)] + composed_methods(
            constraints, containment, search
        )
        from roaflow.study.sweep import SweepInterrupted

        _require_for_figures("--out", out, plane=plane, point=point, width=width)
        sources = sources_of(model, reading)
        if isinstance(sources, list) and (plane is not None or point is not None):
            raise InputError("--plane and --point are for the study of one model")
        place: Any = None if point is None else read_point(point.split(","), "--point")
        limited: dict[str, Any] = {"limits": limits} if limits else {}
        progress, was_interrupted = SweepProgress(bar), False
        try:
            study = roaflow.compare(
                sources,
                methods if methods or method else None,
                parameters=read_grid(parameters) | limited,
                upper=upper,
                solver=solver,
                max_solves=max_solves,
                max_seconds=max_seconds,
                goal=cast(Any, goal),
                timeout=timeout,
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
            )
        except SweepInterrupted as interrupt:
            study, was_interrupted = interrupt.study, True
    try:
        if out and not was_interrupted and (plane is not None or place or width):
            with reporting(f"interrupted{kept}"):
                shown = {"plane": None if plane is None else names_in(plane), "point": place}
                study.export(out, width=width, **{} if isinstance(sources, list) else shown)
    finally:
        print(json.dumps(study.to_dicts(), allow_nan=False) if as_json else study)
    if was_interrupted:
        say(f"interrupted{kept}")
        raise typer.Exit(INTERRUPTED)
    if out:
        say(f"reused {study.reused} cases; the report is {out / 'report.html'}")
    if not all(result.proved for result in getattr(study, "attempts", study)):
        raise typer.Exit(NO_PROOF)


@app.command()
def plugins(debug: Debug = False) -> None:
    """List the registered parts, and any plugin that failed."""
    with reporting():
        from roaflow.core.parts.registry import PART_KINDS, registry

        entries = list(registry().entries.values())
    width = max((len(entry.part.name) for entry in entries), default=0)
    for kind, (_, hook) in PART_KINDS.items():
        print(hook.removeprefix("roaflow_"))
        for entry in (each for each in entries if each.kind == kind):
            origin = "" if entry.origin.startswith("roaflow:") else f" [{entry.origin}]"
            print(printable(f"  {entry.part.name:<{width}}  {entry.part.summary}{origin}"))
            if kind == "model" and entry.part.parameters:
                defaults = " ".join(f"{name}={value:.6g}" for name, value in entry.part.parameters.items())
                print(printable(f"  {'':<{width}}  {defaults}"))
    if registry().problems:
        print("problems", *(f"  {printable(problem)}" for problem in registry().problems), sep="\n")


@app.command()
def check(
    name: Annotated[str, Argument(metavar="NAME", help="A registered part.")],
    examples: Annotated[int | None, Option(help="How many random examples to try.")] = None,
    debug: Debug = False,
) -> None:
    """Property-test a registered part.

    A failure prints a shrunk counterexample.
    """
    reports, failed = [], False
    with reporting():
        from roaflow.core.parts.registry import registry

        kinds = [kind for kind, each in registry().entries if each in (name, name.partition(":")[0])]
        if not kinds:
            raise InputError(unknown_name("part", name, {each for _, each in registry().entries}))
        for kind in kinds:
            try:
                share = roaflow.testing.check(roaflow.lookup(kind, name), examples=examples)
                reports.append(f"the {kind} {name} passed" + (f"; {share}" if share else ""))
            except AssertionError as failure:
                reports.append(f"the {kind} {name} FAILED: {failure}")
                failed = True
    print("\n".join(reports))
    if failed:
        raise typer.Exit(NO_PROOF)
