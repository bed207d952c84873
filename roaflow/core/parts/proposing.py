"""Lets a method propose, and keeps its best so far whatever ends it."""

import logging

from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.run import BudgetSpent, Run
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError, NoCandidate, describe_exception


def propose(method: Method, system: Subject, run: Run) -> tuple[Candidate | None, Ending]:
    """Return the method's candidate, or its best so far if it was cut short, and how it ended."""

    def cut_short(how: How, cause: str) -> tuple[Candidate | None, Ending]:
        if run.has_best:
            return run.best(), Ending(how, cause)
        return None, Ending(how, f"{cause}, with nothing found")

    try:
        candidate = method.propose(system, run)
    except BudgetSpent as stop:
        return cut_short(How.OUT_OF_BUDGET, str(stop))
    except KeyboardInterrupt:
        return cut_short(How.INTERRUPTED, "interrupted")
    except InputError:
        raise
    except NoCandidate as reason:
        return None, Ending(How.INFEASIBLE, str(reason))
    except Exception as error:
        logging.getLogger("roaflow").debug("the method %s raised", method.name, exc_info=True)
        return cut_short(How.BROKEN, f"the method raised {describe_exception(error)}")
    if not isinstance(candidate, Candidate):
        return None, Ending(How.BROKEN, f"the method returned {type(candidate).__name__}, not a Candidate")
    return candidate, Ending()
