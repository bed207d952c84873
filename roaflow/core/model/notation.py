"""How a model wants to be written down."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Notation:
    r"""A model's own words and symbols. Each part is optional, and none plays a part in a proof.

    Attributes
    ----------
    norm : its name, as in "the root mean square velocity". It is plain text, and every output gives it.
    title : LaTeX to follow "Consider", as in "the model of Lorenz (1963)".
    description : whole sentences of LaTeX, for a reader who does not know the model.
    symbols : the LaTeX of states and parameters, as in ``{"lam": r"\lambda"}``. Greek names need none.
    equations
        Each state's derivative, as an equation file has it. A theorem states them only if they give the
        coefficients that were checked.
    terms : the expression for each other name in those.
    equilibrium : LaTeX to follow "the perturbation from", as in "the laminar flow".
    covers : the parameters and the notes that the `description` puts into words, so that a theorem need not.
    """

    norm: str = ""
    title: str = ""
    description: str = ""
    symbols: Mapping[str, str] = field(default_factory=dict)
    equations: Mapping[str, str] = field(default_factory=dict)
    terms: Mapping[str, str] = field(default_factory=dict)
    equilibrium: str = ""
    covers: tuple[str, ...] = ()
