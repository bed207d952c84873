import gc
import os

# Two test processes share the cores, and BLAS threads that wait by spinning would slow both.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("NUMBA_NUM_THREADS", "1")
# Hundreds of child processes import roaflow, and each would compile all of it again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
from hypothesis import HealthCheck, settings

import roaflow
from roaflow.core.parts.registry import registry
from roaflow.study import execution, isolation

# With SymPy, Matplotlib and Numba loaded, each full collection is slow, and the default makes many.
gc.set_threshold(50_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _warm_workers():
    """A worker is slow to start, so sweeps share theirs, unless a test has parts that would stay in one."""

    def run_isolated(sweep, *case):
        return isolation.run_isolated(sweep if registry().added_by_hand() else "shared", *case)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(execution, "run_isolated", run_isolated)
        yield
    isolation.end_sweep("shared")


@pytest.fixture
def own_workers(monkeypatch):
    """For a test of how workers start and end."""
    monkeypatch.setattr(execution, "run_isolated", isolation.run_isolated)


@pytest.fixture
def no_figures(monkeypatch):
    """For a test of what a study stores, where drawing would take most of the time."""
    monkeypatch.setattr(roaflow.Study, "_figures", lambda *given: {})


@pytest.fixture(autouse=True)
def _forget_registrations():
    entries = dict(registry().entries)
    yield
    registry().entries = entries


@pytest.fixture(autouse=True)
def _coarse_basins(monkeypatch):
    """Most reports are drawn for something else, and a fine basin takes seconds."""
    monkeypatch.setattr("roaflow.ode.simulate.return_times._CELLS", 16)


@pytest.fixture(scope="session")
def sos_result():
    return roaflow.certify(roaflow.load("wkh", Re=10), "sos")


@pytest.fixture(scope="session")
def tensor_result():
    return roaflow.certify(roaflow.load("wkh", Re=10), "tensor")


@pytest.fixture
def model(tmp_path):
    """Writes an equation file."""

    def write(equations, parameters="c = [1, 2]", rest=""):
        (tmp_path / "model.toml").write_text(f"[parameters]\n{parameters}\n[equations]\n{equations}\n{rest}")
        return tmp_path / "model.toml"

    return write
