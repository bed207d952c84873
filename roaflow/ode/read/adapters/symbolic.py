"""Systems from SymPy expressions. SymPy stays optional."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flint import arb, fmpq

from roaflow.arithmetic.expressions import TYPED_FUNCTIONS, Formulas, Tree
from roaflow.arithmetic.networks import NetworkOutput
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.rationals import decimal, shortened
from roaflow.core.read.expansion import NoExpansion
from roaflow.core.read.values import network_value
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.system import require_size
from roaflow.ode.read.adapters.checked import checked_system
from roaflow.ode.read.equations.expanding import derivation_of, expanded_equations
from roaflow.ode.read.networks.naming import named_outputs
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.validation import real_number

_DIGITS = 470  # of a number that is not rational


def from_sympy(
    equations: Any,
    symbols: Sequence[Any] | None = None,
    parameters: Mapping[Any, float] | None = None,
    *,
    networks: Mapping[str, Any] | None = None,
    **options: Any,
) -> Any:
    """Return the system ``symbols[i]' = equations[i]``. `parameters` gives values, by symbol or by name.

    `equations` may also be a dict from each state or its derivative, or ``Eq(x.diff(t), …)`` objects.
    `symbols` then only sets their order. With ``time="discrete"``, the equations are those of a map.
    `networks` has a path or an ONNX model for the name of each `sympy.Function` that stands for one.
    """
    import sympy

    is_map = options.get("time") == "discrete"
    symbols, expressions = _sympy_pairs(equations, None if symbols is None else list(symbols), is_map)
    require_size(len(symbols))
    values = {str(key): real_number(str(key), value) for key, value in (parameters or {}).items()}
    # A state x(t) gives way to a plain symbol, so that whatever time is left is a dependence on it.
    plain = {each: each if each.is_Symbol else sympy.Dummy(str(each)) for each in symbols}
    names = dict(zip(plain.values(), map(str, symbols), strict=True))
    outputs = {str(each): each for each in named_outputs(networks or {}, Path())}
    numeric, trees, used = [], [], set[str]()
    for symbol, given in zip(symbols, expressions, strict=True):
        try:
            expression = sympy.sympify(given, strict=True).subs(plain)  # or SymPy would evaluate a string
            free = expression.free_symbols - names.keys()
            if missing := sorted(str(each) for each in free if str(each) not in values):
                raise InputError(f"no value is given for {', '.join(missing)}")
            used |= set(map(str, free))
            # With a float anywhere, SymPy would round as it puts the values in.
            exact = {each: sympy.Rational(str(decimal(values[str(each)]))) for each in free}
            numeric.append(
                expression.xreplace(
                    exact | {each: sympy.Rational(each) for each in expression.atoms(sympy.Float)}
                )
            )
            trees.append(_tree(numeric[-1], names | outputs))
        except (InputError, sympy.SympifyError, TypeError, ArithmeticError) as error:
            raise InputError(
                f"the equation for {symbol} is not a real polynomial, or one with known functions: {error}"
            ) from None

    def predict(states: Array) -> Any:
        points = [{name: sympy.Float(each, 100) for name, each in zip(names, x, strict=True)} for x in states]
        return [
            [float(_with_networks(each.xreplace(point), outputs)) for each in numeric] for point in points
        ]

    formulas = Formulas(tuple(names.values()), tuple(trees))
    try:
        derivation = (
            derivation_of(formulas, is_map) if is_map else Derivation(expanded_equations(formulas), formulas)
        )
    except TooLargeError:  # but the terms of too high a degree may cancel
        expanded = tuple(_tree(sympy.expand(each), names | outputs) for each in numeric)
        derivation = derivation_of(Formulas(formulas.states, expanded), is_map)
    except NoExpansion:
        derivation = derivation_of(formulas)
    notes = [f"the parameter {name} is in no equation" for name in values if name not in used]
    applied = {type(call).__name__ for each in numeric for call in each.atoms(sympy.Function)}
    notes += [f"the network {name} is in no equation" for name in outputs if name not in applied]
    labels = {"states": formulas.states, "name": "sympy"} | options
    return checked_system(derivation, predict, "SymPy", notes, labels).replace(parameters=values)


def _with_networks(expression: Any, outputs: Mapping[str, NetworkOutput]) -> Any:
    """Put its value in the place of each network, whose inputs are numbers."""
    import sympy

    def value(call: Any) -> Any:
        inputs = [arb(str(each.evalf(100))) for each in call.args]
        return sympy.Float(
            network_value(outputs[type(call).__name__], inputs).mid().str(100, radius=False), 100
        )

    with ball_arithmetic(400):
        return expression.replace(lambda each: type(each).__name__ in outputs, value)


def _tree(expression: Any, names: Mapping[Any, str]) -> Tree:
    import sympy

    if expression in names:
        return names[expression]
    if isinstance(output := names.get(type(expression).__name__), NetworkOutput):
        if len(expression.args) != output.network.inputs:
            raise InputError(
                f"the network {output} takes {output.network.inputs} inputs, unlike {expression}"
            )
        return (output, *(_tree(each, names) for each in expression.args))
    if not (expression.free_symbols or expression.atoms(sympy.core.function.AppliedUndef)):
        number = expression if expression.is_Rational else expression.evalf(_DIGITS)
        if not (number.is_Rational or number.is_Float):
            raise InputError(f"{expression} is no real number")
        return shortened(fmpq(*map(int, sympy.Rational(number).as_numer_denom())))
    for is_this, operation in ((expression.is_Add, "+"), (expression.is_Mul, "*"), (expression.is_Pow, "^")):
        if is_this:
            return (operation, *(_tree(each, names) for each in expression.args))
    function, home = type(expression).__name__, type(expression).__module__ or ""
    is_known = function in ("Max", "Min", "sign") or (
        function.lower() in TYPED_FUNCTIONS and len(expression.args) == 1
    )
    if not (is_known and home.startswith("sympy.functions")):
        raise InputError(f"{function} is none of them")
    return (function.lower(), *(_tree(each, names) for each in expression.args))


def _sympy_pairs(equations: Any, symbols: list[Any] | None, is_map: bool) -> tuple[list[Any], list[Any]]:
    import sympy

    listed: list[Any] = list(equations.items()) if isinstance(equations, Mapping) else list(equations)
    if listed and all(isinstance(each, sympy.Equality) for each in listed):
        if not all(isinstance(each.lhs, sympy.Derivative) for each in listed):
            raise InputError("the left side of each Eq must be the derivative of a state")
        listed = [each.args for each in listed]
    elif not isinstance(equations, Mapping):
        if symbols is None or len(listed) != len(symbols):
            raise InputError(f"there are {len(listed)} equations for {len(symbols or [])} states")
        return symbols, listed
    if any(isinstance(key, sympy.Derivative) and key.derivative_count != 1 for key, _ in listed):
        raise InputError("each equation must give a first derivative")
    if is_map and any(isinstance(key, sympy.Derivative) for key, _ in listed):
        raise InputError("the left sides are derivatives, so the time cannot be discrete")
    states = [key.expr if isinstance(key, sympy.Derivative) else key for key, _ in listed]
    by_name = {str(state): value for state, (_, value) in zip(states, listed, strict=True)}
    symbols = symbols or [sympy.Symbol(each) if isinstance(each, str) else each for each in states]
    if sorted(map(str, states)) != sorted(map(str, symbols)):
        raise InputError(f"the equations are for {states}, and the states are {symbols}")
    return symbols, [by_name[str(each)] for each in symbols]
