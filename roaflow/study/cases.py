"""One unit of work in a sweep."""

from dataclasses import dataclass
from typing import Any

from roaflow.api.certification import certify
from roaflow.api.result import Result
from roaflow.api.simulating import upper_bound
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Progress
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError, describe_exception

Outcome = Result | UpperBound


@dataclass(frozen=True, eq=False)
class Case:
    """One method on one system or, with no method, the search for its upper bound."""

    system: Subject
    method: Method | None
    options: dict[str, Any]
    label: str = ""

    def run(self, progress: Progress | None = None) -> Outcome:
        try:
            if self.method:
                lookup("backend", self.options["solver"] or self.method.solver).require_available()
        except Exception as error:  # a licence may be there next time
            return self.failure(describe_exception(error))
        try:
            if self.method is None:
                return upper_bound(self.system, progress=progress)
            return certify(self.system, self.method, progress=progress, **self.options)
        except KeyboardInterrupt:  # SCS takes the signal for itself, even where it is ignored
            return self.failure("interrupted")
        except Exception as error:
            return self.failure(describe_exception(error), errored=not isinstance(error, InputError))

    def failure(self, message: str, errored: bool = True) -> Outcome:
        if self.method is None:
            return UpperBound("failed", None, None, message, errored=errored)
        ending = Ending(How.BROKEN if errored else How.REFUSED, message)
        return Result(
            self.system.name, self.system.parameters, self.method.name, "failed", message, ending=ending
        )
