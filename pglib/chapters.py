"""One run of a chapter: its parameters beside the book's, its claims, and where its results go."""

import os
import shutil
import sys
import textwrap
from collections.abc import MutableMapping
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Any

import xarray as xr

from pglib.base import checks
from pglib.base.progress import BUILDING_BOOK
from pglib.claims import ChapterClaims
from pglib.results.storage import save

RESULTS = Path("results")
# Only the build writes here, so no reader's run can pass for the book's own.
OF_THE_BOOK = RESULTS / "book"
# What a number that is too large or too small can cause, unlike a misspelt name.
NUMERICAL_ERRORS = (ArithmeticError, LookupError, MemoryError, RuntimeError, TypeError, ValueError)


class ParameterError(ValueError):
    """A chapter cannot go on with this value of a parameter."""

    def _render_traceback_(self) -> list[str]:
        """A notebook shows these lines in place of a traceback."""
        return [f"ParameterError: {self}"]


@dataclass(frozen=True)
class Parameter:
    """A parameter's value in this run, its value in the book, and its range."""

    name: str
    value: float
    book: float
    low: float
    high: float

    @property
    def change(self) -> str:
        """How it differs from the book's, in words, if it does."""
        if self.value == self.book:
            return ""
        return f"{self.name} is {self.value:,.12g} in place of {self.book:,.12g}"

    @property
    def excess(self) -> str:
        """That it lies outside its range, in words, if it does."""
        if self.low <= self.value <= self.high:
            return ""
        limits = f"from {self.low:,.12g} to {self.high:,.12g}"
        return f"{self.name} = {self.value:,.12g} is outside its range, {limits}."


class Chapter:
    """A chapter as it runs. Get one from `begin`.

    Attributes
    ----------
    changed
        The parameters that differ from the book's, with their values.
    claims
        Its `ChapterClaims`.
    """

    def __init__(self, name: str, parameters: list[Parameter]) -> None:
        self._name = name
        self._values = {parameter.name: parameter.value for parameter in parameters}
        self._in_the_build = bool(os.environ.get(BUILDING_BOOK))
        self.changed = {p.name: p.value for p in parameters if p.change}
        self.claims = ChapterClaims(
            {parameter.name: parameter.change for parameter in parameters},
            strict=self._in_the_build,
        )

    def require(self, condition: object, parameter: str, reason: str) -> None:
        """Unless the condition holds, stop with a short message that names the parameter."""
        value = self._values[parameter]
        if not condition:
            raise ParameterError(
                f"This chapter cannot go on with {parameter} = {value:,.12g}. {reason}"
            )

    def save(self, results: xr.Dataset) -> xr.Dataset:
        """Store the results and the claims that held under ``results/``, and return the results.

        Both files get an attribute ``parameter_<name>`` for each parameter, and
        ``changed_parameters``, which names those that differ from the book's. The build keeps
        copies under ``results/book/``, for the replication report.
        """
        attributes: dict[str, Any] = {f"parameter_{k}": v for k, v in self._values.items()}
        attributes["changed_parameters"] = ", ".join(self.changed) or "none"
        files = {f"{self._name}.nc": results, f"claims/{self._name}.nc": self.claims.dataset()}
        for path, dataset in files.items():
            save(dataset.assign_attrs(attributes), RESULTS / path)
            if self._in_the_build:
                (OF_THE_BOOK / path).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(RESULTS / path, OF_THE_BOOK / path)
        return results.assign_attrs(attributes)

    def __repr__(self) -> str:
        return f"<Chapter {self._name}: {self._values}>"


def begin(
    name: str, variables: MutableMapping[str, Any], /, **book: tuple[float, float, float]
) -> Chapter:
    """Compare a chapter's parameters with the book's, and tell the reader if they differ.

    Parameters
    ----------
    name
        The chapter's file name, without its ending.
    variables
        The notebook's ``globals()``, where its `parameters` cell has put the reader's numbers.
    **book
        For each parameter, the book's value and the two ends of its range. The reader's number is
        converted to the type of the book's, so ``n = 1e3`` becomes a whole number.
    """
    parameters = []
    for key, (own, low, high) in book.items():
        variables[key] = _converted(key, variables.get(key), whole=isinstance(own, int))
        parameters.append(Parameter(key, variables[key], own, low, high))
    changes = ", and ".join(parameter.change for parameter in parameters if parameter.change)
    excesses = " ".join(parameter.excess for parameter in parameters if parameter.excess)
    if changes and os.environ.get(BUILDING_BOOK):
        raise ParameterError(
            f"The build checks every claim, so it needs the book's own numbers, but {changes}. "
            f"Restore the parameters cell of {name}.md."
        )
    if changes:
        _say(
            f"You are running this chapter on your own numbers: {changes}. The figures, tables "
            "and computed numbers follow yours. The prose describes the book's."
        )
    if excesses:
        _say(f"{excesses} The chapter may still work, or may need much more time and memory.")
    _explain_errors(excesses)
    return Chapter(name, parameters)


def _converted(name: str, value: Any, *, whole: bool) -> float:
    if isinstance(value, tuple):
        raise ParameterError(
            f"{name} must be one number, but it is {value!r}. Write it with no comma, "
            "as 2000 or 0.5."
        )
    try:
        number = checks.number(name, value)
    except (TypeError, ValueError) as error:
        raise ParameterError(str(error)) from None
    if whole and not number.is_integer():
        raise ParameterError(f"{name} must be a whole number, but it is {number}.")
    return int(number) if whole else number


def _say(text: str) -> None:
    print(textwrap.fill(text, 80))


def _explain_errors(excesses: str) -> None:
    """In a notebook whose parameters are out of range, let an error name them."""
    ipython = sys.modules.get("IPython")
    shell = ipython and ipython.get_ipython()
    if not shell:
        return

    def explain(shell: Any, kind: type, error: Exception, trace: TracebackType, **_: Any) -> None:
        if not isinstance(error, ParameterError):
            cause = textwrap.shorten(f"{kind.__name__}: {error}", 300)
            error = ParameterError(f"{excesses} This cell cannot work with that. ({cause})")
        shell.showtraceback((ParameterError, error, trace))

    shell.set_custom_exc(NUMERICAL_ERRORS if excesses else (), explain)
