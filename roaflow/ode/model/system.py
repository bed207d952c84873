"""What every system has, and the quadratic one that most methods work on."""

from __future__ import annotations

import copy
import dataclasses
import hashlib
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from roaflow.arithmetic.expressions import Formulas
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.core.model.notation import Notation
from roaflow.core.model.reading import Reading
from roaflow.core.model.subject import USUAL, Subject
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.lossless import conserves, nearly_conserves
from roaflow.support.arrays import MAX_STATES, Array, real_array
from roaflow.support.errors import InputError, ProofError, TooLargeError, UnstableSystemError
from roaflow.support.formatting import describe_point
from roaflow.support.validation import real_number

_Built = TypeVar("_Built", bound="System")


def require_size(n: int) -> None:
    if n > MAX_STATES:
        raise TooLargeError(f"the system has {n} states, and the limit is {MAX_STATES}")


class Equations(Subject):
    """Equations in finitely many states, about an equilibrium or with their constant.

    Attributes
    ----------
    has_functions : they are no polynomials, as they have such terms as a sine of a state.
    has_jumps : they, or their limits, have the sign of a state.
    is_graph : they are kept only as they were written, so only boxes can prove anything of them.
    is_map : they give the state after one step, and not its derivative. A map is always a graph.
    derivation : what their floats were rounded from, if those were computed from a model.
    """

    has_functions: bool = False
    has_jumps: bool = False
    is_graph: bool = False
    is_map: bool = False
    derivation: Derivation | None = None

    @property
    @abstractmethod
    def unforced(self) -> System:
        """The system that has the states, the labels, and all the terms but the constant."""

    @property
    def formulas(self) -> Formulas | None:
        return self.derivation.formulas if self.derivation else None

    def derived(self, derivation: Derivation | None) -> Self:
        """Return the same subject with this `derivation`."""
        vars(twin := copy.copy(self))["derivation"] = derivation
        return twin


class System(Equations):
    """An immutable system ``x' = A x + φ(x)``, where φ is a polynomial with no constant or linear term.

    Attributes
    ----------
    states : names of the states; ``x1 … xn`` by default.
    energy : (n, n) positive definite array
        Radii are measured in the norm ``√(xᵀ energy x)``. The identity by default.
    name, parameters : labels for results and certificates.
    equilibrium, residual
        The point of the original model that ``x`` is measured from, and the norm of the
        model's right-hand side there.
    reading : how it came from the user's model.
    """

    kind, is_usual = USUAL, True
    A: Array
    energy: Array
    equilibrium: Array
    residual: float
    states: tuple[str, ...]
    limits: tuple[Limit, ...]

    def __init__(
        self,
        A: ArrayLike,
        states: Sequence[str] | None,
        energy: ArrayLike | None,
        name: str,
        parameters: Mapping[str, float] | None,
        equilibrium: ArrayLike | None,
        residual: float,
        reading: Reading | None,
        limits: Sequence[Limit] = (),
        search_limits: Sequence[Any] = (),
    ) -> None:
        linear = real_array("A", A)
        if linear.ndim != 2 or linear.shape[0] != linear.shape[1] or not linear.size:
            raise InputError(f"A must be a square matrix, but has shape {linear.shape}")
        n = len(linear)
        require_size(n)
        names = tuple(f"x{i + 1}" for i in range(n)) if states is None else tuple(map(str, states))
        if len(names) != n or len(set(names)) != n:
            raise InputError(f"states must be {n} different names, not {list(names)}")
        vars(self).update(
            A=linear,
            energy=_energy_matrix(np.eye(n) if energy is None else energy, n),
            equilibrium=real_array("equilibrium", np.zeros(n) if equilibrium is None else equilibrium, (n,)),
            residual=real_number("residual", residual),
            states=names,
            name=str(name),
            reading=reading or Reading(),
            limits=tuple(limits),
            search_limits=tuple(search_limits),
            _parameters={str(key): real_number(key, value) for key, value in (parameters or {}).items()},
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for array in state.values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.label}: {self.n} states>"

    @abstractmethod
    def replace(self, **changes: Any) -> System:
        """Return a copy with some of the constructor's arguments changed."""

    def labels(self) -> dict[str, Any]:
        """Return the constructor's arguments other than the coefficients."""
        keys = ("states", "energy", "name", "parameters", "equilibrium", "residual", "reading")
        return {key: getattr(self, key) for key in (*keys, "limits", "search_limits")}

    def _rebuilt(
        self, kind: Callable[..., _Built], changes: Mapping[str, Any], **coefficients: Any
    ) -> _Built:
        """Do the work of `replace`. What a model says of its equations does not hold for other ones."""
        arguments = self.labels() | coefficients | dict(changes)
        if (
            changes.keys() - {"name", "parameters", "reading", "residual", "limits", "search_limits"}
            and arguments["reading"]
        ):
            arguments["reading"] = dataclasses.replace(arguments["reading"], notation=Notation())
        is_moved = changes.keys() & {"equilibrium", *coefficients}
        return kind(**arguments).derived(None if is_moved else self.derivation)

    @property
    def unforced(self) -> System:
        return self

    @property
    def n(self) -> int:
        return len(self.A)

    @property
    def dimension(self) -> float:
        return self.n

    @property
    def corners(self) -> tuple[System, ...]:
        """The systems along which a ``V`` must fall. One system is its own only corner."""
        return (self,)

    @property
    def quadratic_corners(self) -> tuple[QuadraticSystem, ...]:
        """The `corners` of a system that `is_quadratic`, as what they are."""
        return cast(tuple[QuadraticSystem, ...], self.corners)

    @property
    def is_quadratic(self) -> bool:
        """Whether every corner is a `QuadraticSystem`."""
        return all(isinstance(each, QuadraticSystem) for each in self.corners)

    @property
    @abstractmethod
    def field(self) -> tuple[Polynomial, ...]:
        """The whole right-hand side, one polynomial for each state."""

    @abstractmethod
    def phi(self, x: ArrayLike) -> Array:
        """Return the nonlinear part at one state, or at each row of an array of states."""

    @abstractmethod
    def jacobian(self, x: ArrayLike) -> Array:
        """Return the Jacobian at one state, or at each row."""

    @abstractmethod
    def term_sizes(self, x: Array) -> Array:
        """Add up the sizes of each equation's terms at one state, which gives the scale of its rounding."""

    @abstractmethod
    def about(self, point: Array) -> System:
        """Return the system for perturbations of `point`, less its constant term."""

    @property
    def model_equilibrium(self) -> Array:
        """`equilibrium`, with any states that conserved totals made redundant."""
        return self.reading.leaf.equilibrium if self.reading.leaf else self.equilibrium

    @property
    def model_states(self) -> tuple[str, ...]:
        return self.reading.leaf.states if self.reading.leaf else self.states

    def _with_limits(self, digest: Any) -> str:
        """Limits are in the model's states, so what ties those to ``x`` counts too."""
        if self.limits:
            ties = [self.model_equilibrium, *([self.reading.leaf.basis] if self.reading.leaf else [])]
            digest.update(
                b"".join(
                    [
                        *((each + 0.0).astype("<f8").tobytes() for each in ties),
                        *(each.data for each in self.limits),
                    ]
                )
            )
        return str(digest.hexdigest())

    def in_model_states(self, x: Array) -> Array:
        return self.reading.leaf.basis @ x if self.reading.leaf else x

    def rhs(self, x: ArrayLike) -> Array:
        """Return ``A x + φ(x)``, at one state or at each row."""
        return np.asarray(x, dtype=float) @ self.A.T + self.phi(x)

    def norm(self, x: ArrayLike) -> Any:
        """Return the energy norm of one state, or of each row."""
        x = np.asarray(x, dtype=float)
        return np.sqrt(np.sum(x @ self.energy * x, axis=-1))

    @cached_property
    def leading_eigenvalue(self) -> complex:
        """The eigenvalue of ``A`` with the largest real part."""
        return complex(max(np.linalg.eigvals(self.A), key=lambda value: (value.real, value.imag)))

    @property
    def decay_rate(self) -> float:
        """The slowest linear decay rate; positive for a stable system."""
        return -self.leading_eigenvalue.real

    @cached_property
    def fastest_rate(self) -> float:
        """The largest modulus of an eigenvalue of ``A``."""
        return float(np.abs(np.linalg.eigvals(self.A)).max())

    def require_stable(self) -> None:
        """Raise `UnstableSystemError`, naming the eigenvalue, unless every corner is linearly stable.

        No proof rests on this, as its check would fail.
        """
        for corner in self.corners if self.ranges else ():
            name = f"in {self.label}, its corner {self.describe_corner(corner)}"
            corner.replace(name=name, parameters={}).require_stable()
        if self.ranges or self.decay_rate > (rounding := 4 * np.finfo(float).eps * self.fastest_rate):
            return
        value = self.leading_eigenvalue
        text = f"{value.real + 0.0:.{3 + 3 * self.is_map}g}" + f" ± {abs(value.imag):.3g}i" * bool(value.imag)
        matrix, edge = ("the map", "modulus is 1") if self.is_map else ("A", "real part is zero")
        found = f"at {describe_point(self.model_equilibrium)}, {matrix} has the eigenvalue {text}"
        if self.decay_rate < -rounding:
            raise UnstableSystemError(f"{self.label} is linearly unstable: {found}")
        raise UnstableSystemError(
            f"{self.label} is not linearly stable: {found}, whose {edge} to within rounding"
        )


def finite_only(subject: Subject, task: str) -> System:
    if not isinstance(subject, System):
        raise InputError(f"{task} takes only {System.kind}, and {subject.name} is not one")
    return subject


class QuadraticSystem(System):
    """The system ``x' = A x + φ(x)``, with ``φ_i(x) = xᵀ S[i] x``. The other arguments are as in `System`.

    Parameters
    ----------
    A : (n, n) array
    S : (n, n, n) array
        The first index is the equation. Each ``S[i]`` is replaced by its symmetric part.
    """

    S: Array
    degree = 2

    def __init__(
        self,
        A: ArrayLike,
        S: ArrayLike,
        states: Sequence[str] | None = None,
        energy: ArrayLike | None = None,
        *,
        name: str = "system",
        parameters: Mapping[str, float] | None = None,
        equilibrium: ArrayLike | None = None,
        residual: float = 0.0,
        reading: Reading | None = None,
        limits: Sequence[Limit] = (),
        search_limits: Sequence[Any] = (),
    ) -> None:
        super().__init__(
            A, states, energy, name, parameters, equilibrium, residual, reading, limits, search_limits
        )
        vars(self)["S"] = _symmetric_part(real_array("S", S, (self.n,) * 3))

    def replace(self, **changes: Any) -> QuadraticSystem:
        return self._rebuilt(QuadraticSystem, changes, A=self.A, S=self.S)

    @cached_property
    def field(self) -> tuple[Polynomial, ...]:
        pairs = zip(self.A, self.S, strict=True)
        return tuple(Polynomial.from_tensor(row) + Polynomial.from_tensor(form) for row, form in pairs)

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 of ``A``, ``S`` and ``energy``, as little-endian float64 without negative zeros."""
        digest = hashlib.sha256()
        for array in (self.A, self.S, self.energy):
            digest.update((array + 0.0).astype("<f8").tobytes())
        return self._with_limits(digest)

    def phi(self, x: ArrayLike) -> Array:
        """Return the quadratic part at one state, or at each row of an array of states."""
        x = np.asarray(x, dtype=float)
        partial = (x @ self.S.reshape(-1, self.n).T).reshape(*x.shape, self.n)
        return (partial @ x[..., None])[..., 0]

    def jacobian(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        return self.A + (2 * x @ self.S.reshape(-1, self.n).T).reshape(*x.shape, self.n)

    def term_sizes(self, x: Array) -> Array:
        return np.abs(self.A) @ np.abs(x) + np.abs(self.S) @ np.abs(x) @ np.abs(x)

    def about(self, point: Array) -> QuadraticSystem:
        return self.replace(A=self.jacobian(point), equilibrium=self.equilibrium + point + 0.0)

    @cached_property
    def is_lossless(self) -> bool:
        """Whether each monomial of ``xᵀ energy φ(x)`` cancels to within rounding of its own terms."""
        return conserves(self.S, self.energy)

    @cached_property
    def is_nearly_lossless(self) -> bool:
        """Whether it cancels to 1e-12 of the largest term: a guide for methods, and no ground for a claim."""
        return self.is_lossless or nearly_conserves(self.S, self.energy)


def _symmetric_part(array: Array) -> Array:
    swapped = array.swapaxes(-1, -2)
    if all(map(np.array_equal, array, swapped)):  # a slab at a time, which stays in the cache
        return array
    halves = np.empty(array.shape)
    for half, one, other in zip(halves, array, swapped, strict=True):
        half[...] = one / 2 + other / 2
    halves.flags.writeable = False
    return halves


def is_symmetric(form: Array) -> bool:
    """Test to single precision, against each entry's own row and column, so that units play no part."""
    roots = np.sqrt(np.abs(form.diagonal()))
    return bool(np.all(np.abs(form - form.T) <= 1e-6 * np.outer(roots, roots)))


def _energy_matrix(energy: ArrayLike, n: int) -> Array:
    matrix = real_array("energy", energy, (n, n))
    if not is_symmetric(matrix):
        raise InputError("the energy matrix must be symmetric")
    matrix = _symmetric_part(matrix)
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError("the energy matrix must be positive definite") from None
    return matrix


def quadratic_only(system: System) -> QuadraticSystem:
    if not isinstance(system, QuadraticSystem):
        raise ProofError("this witness needs a quadratic system")
    return system
