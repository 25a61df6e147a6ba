"""The exceptions that a user can cause."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecell._result import Result


class Error(RuntimeError):
    """The base of E-Cell's errors.

    Attributes
    ----------
    entity : str or None
        The FullID of the entity at fault.
    problem, fix : str or None
        What is wrong, and what to try.
    """

    entity: str | None = None
    problem: str | None = None
    fix: str | None = None

    def __init__(self, message: str, **fields: object) -> None:
        super().__init__(message)
        self.__dict__.update(fields)


class ModelError(Error, ValueError):
    """A bad model, name or argument.

    Attributes
    ----------
    file : str or None
    line, column : int or None
        Where the fault stands, if it is in a file. A syntax error of EM has a column.
    """

    file: str | None = None
    line: int | None = None
    column: int | None = None


class SimulationError(Error):
    """A run that cannot go on.

    Attributes
    ----------
    time : float
        The time that the run had reached.
    stepper : str or None
        The Stepper that failed.
    result : Result or None
        From `Model.simulate`, the rows that came before the failure.
    """

    time: float = float("nan")
    stepper: str | None = None
    result: Result | None = None

    @property
    def variable(self) -> str | None:
        """The FullID of the Variable at fault, or None if the fault is not a Variable's."""
        return self.entity if self.entity and self.entity.startswith("Variable:") else None


def worded(problem: str, fix: str | None = None, place: str = "", entity: str | None = None) -> str:
    """Return a message that reads like those of the kernel."""
    head = (f"{place}: " if place else "") + (f"error in {entity}" if entity else "error")
    return f"{head}\n  {problem}" + (f"\n  fix: {fix}" if fix else "")


def plain_error(problem: str, fix: str | None = None) -> Error:
    """Make an Error for which neither the model nor the run is to blame."""
    return Error(worded(problem, fix), problem=problem, fix=fix)


def model_error(
    problem: str, fix: str | None = None, *, file: str | None = None, line: int | None = None
) -> ModelError:
    place = f"{file}:{line}" if file and line else file or ""
    return ModelError(worded(problem, fix, place), problem=problem, fix=fix, file=file, line=line)
