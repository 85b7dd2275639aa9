"""The answers to a willingness-to-pay survey, and what they say about people's values."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.columns import Column, require_same_rows, snapped
from pglib.base.labels import attributes, card
from pglib.base.pickling import Uncached
from pglib.base.quadrature import Array
from pglib.priors import fitting
from pglib.priors.likelihood import Intervals, Likelihood
from pglib.priors.prior import Prior, fitted
from pglib.surveys import steps, turnbull


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Survey(Uncached):
    """Answers about what a project is worth, each an interval that holds one person's value.

    `read` makes one from a file.

    Parameters
    ----------
    lower, upper
        Each value is at least `lower` and less than `upper`. A yes to a bid has no upper end
        (``math.inf``), a no has no lower end (``-math.inf``), and a stated amount has equal ends.
    weights
        Sampling weights, on any scale. They are not numbers of people.
    counts
        How many people gave each answer, if a row is not one person.

    Attributes
    ----------
    respondents
        The number of people whose answers are used.
    effective_respondents
        The size of an unweighted survey that is as precise, by Kish's formula (Σw)² / Σw².
        Standard errors and the test of fit rest on it.
    intervals : tuple
        The distinct answers, as arrays ``lower``, ``upper`` and ``weight``. The weights add up to
        `effective_respondents`.

    Examples
    --------
    >>> survey = Survey(lower=[0, 12, 48], upper=[6, 24, math.inf], counts=[5, 3, 2])
    >>> survey.respondents, round(survey.turnbull().lower_mean.item(), 6)
    (10, 13.2)
    """

    intervals: Intervals
    respondents: int
    effective_respondents: float
    _reading: tuple[tuple[str, str], ...] = ()

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        counts: ArrayLike | None = None,
    ) -> None:
        low = Column.read("lower", lower, allow=-math.inf)
        high = Column.read("upper", upper, allow=math.inf)
        ones = Column("lower", np.ones(low.values.size), None)
        weight = ones if weights is None else Column.read("weights", weights)
        count = ones if counts is None else Column.read("counts", counts, counts=True)
        require_same_rows(low, high, *(c for c in (weight, count) if c is not ones))
        weight.refuse(weight.values < 0, "but a weight cannot be negative.")
        start, end = _rounded(low), _rounded(high)
        low.refuse(start > end, "which is above its upper end. Check that they are not swapped.")
        low.refuse(np.isinf(start) & np.isinf(end), "and it has no upper end. Remove the row.")
        people = count.values * (weight.values > 0)
        if not people.any():
            raise ValueError("Every weight or count is zero, so the survey has no respondents.")
        share = weight.values / weight.values[people > 0].max()
        share *= (people @ share) / (people @ share**2)
        sizes = {"respondents": int(people.sum()), "effective_respondents": float(people @ share)}
        self.__setstate__({"intervals": Intervals.grouped(start, end, people * share), **sizes})

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"intervals": tuple(self.intervals)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for array in state["intervals"]:
            array.flags.writeable = False
        super().__setstate__(state | {"intervals": Intervals(*state["intervals"])})

    @classmethod
    def read(
        cls,
        source: Any,
        *,
        bid: Hashable = ...,
        answer: Hashable | list[Hashable] = ...,
        second_bid: Hashable | list[Hashable] = ...,
        second_answer: Hashable | list[Hashable] = ...,
        lower: Hashable = ...,
        upper: Hashable = ...,
        amount: Hashable = ...,
        weight: Hashable = ...,
        counts: Hashable | Mapping[str, Hashable | list[Hashable]] = ...,
        coding: Mapping[Any, str | float] | None = None,
        missing: Iterable[Any] | None = None,
        skip: Iterable[Hashable] | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> "Survey":
        """Read a table of answers. `reading` then says what was read, and who was dropped.

        A column that you do not name is recognised by its name and content, and None says that
        there is no such column. If the table does not show how it is meant, an error gives the
        arguments that decide. A file may have up to 2,000,000 rows, 30,000,000 cells and 200 MB.

        Parameters
        ----------
        source
            A CSV, TSV, xlsx, Stata or SPSS file, as a path, an open file or its bytes; or a
            DataFrame.
        bid, answer
            The amount that each person was asked to pay, and their yes or no. One column may hold
            both answers to a double-bounded question, as yy, yn, ny or nn. With no `bid`, `answer`
            may list a column for each price, whose name holds that price.
        second_bid, second_answer
            The follow-up. Each may be two columns: the one after a yes, and the one after a no.
            A first answer with no follow-up is kept, and answers that contradict are dropped.
        lower, upper
            The ends of an interval. A blank is an open end.
        amount
            A stated value, or a band such as "$50 - $100".
        weight
            Sampling weights.
        counts
            The number of people in each row. If each answer has its own column of counts, give
            ``{"yes": ..., "no": ...}``, ``{"yes": ..., "asked": ...}``, or the keys yy, yn, ny, nn.
            The key ``"missing"`` counts those who gave no answer, and ``"percent_of"``, in place
            of ``"asked"``, says that the other columns are shares. A list of columns is added up.
        coding
            The meaning of unusual cells, such as ``{1: "yes", 2: "no"}`` or ``{"Nothing": 0}``.
        missing
            Codes for no answer, such as ``[999]``. Blanks, "NA", "Refused" and the like are known.
            ``[]`` says that every number is an amount.
        skip
            Rows to leave out, such as totals, by their numbers in the file or their labels in a
            DataFrame. ``[]`` says that a row which only looks like a total is an answer.
        decimal
            "." or ",", for a file that does not show whether 1.200 is more than a thousand.
        sheet, encoding
            The sheet of a workbook, and the encoding of a text file, if they are not found.

        Examples
        --------
        >>> import io
        >>> file = io.StringIO("Bid;Answer\\n5,50 €;Yes\\n20 €;No\\n20 €;Refused")
        >>> survey = Survey.read(file)
        >>> survey.respondents, survey.reading["dropped"]
        (2, '1 with no answer (Refused)')
        """
        parts: dict[str, Any] = {"bid": bid, "answer": answer, "second_bid": second_bid}
        parts |= {"second_answer": second_answer, "lower": lower, "upper": upper}
        parts |= {"amount": amount, "weight": weight, "counts": counts}
        options = {"coding": coding, "missing": missing, "skip": skip, "decimal": decimal}
        options |= {"sheet": sheet, "encoding": encoding}
        arguments: dict[str, Any] = {part: name for part, name in parts.items() if name is not ...}
        arguments |= {name: value for name, value in options.items() if value is not None}
        answers = steps.read(source, arguments)
        survey = cls(answers.lower, answers.upper, answers.weight, counts=answers.people)
        vars(survey).update(_reading=tuple(answers.account.items()))
        return survey

    @property
    def reading(self) -> dict[str, str]:
        """An account in words of the people used, the columns, and who was dropped and why."""
        facts = {"people used": f"{self.respondents:,}"}
        if not math.isclose(self.effective_respondents, self.respondents):
            facts["effective number, with weights"] = f"{self.effective_respondents:,.0f}"
        return facts | dict(self._reading)

    @cached_property
    def _masses(self) -> tuple[Array, Array]:
        return turnbull.estimate(self.intervals)

    def turnbull(self) -> xr.Dataset:
        """Turnbull's estimate, which assumes no shape for the distribution of values.

        ``survival`` is the share of people whose value is at least ``amount``, at each bid or end
        of an interval. The answers say nothing about the share between two of those. ``lower_mean``
        is the mean if every value is at the foot of its step. An answer with no lower end counts
        as zero, or as the lowest amount in the survey if that is negative.
        """
        amounts, masses = self._masses
        finite = np.isfinite(amounts)
        survival = masses[::-1].cumsum()[::-1].clip(0, 1)[finite]
        lowest = np.where(finite, amounts, min(0, amounts[finite][0]))
        return xr.Dataset(
            {
                "survival": ("amount", survival, attributes("survival", "fit")),
                "lower_mean": ((), lowest @ masses, attributes("lower_mean", "fit")),
            },
            {"amount": ("amount", amounts[finite], attributes("amount", "fit"))},
            {"respondents": self.respondents},
        )

    def fit(self, *, ceiling: float, floor: float = 0.0) -> Prior:
        """The Beta on [`floor`, `ceiling`] that makes the answers most likely.

        If some people state a value of zero, or refuse a bid of zero, the prior has a spike
        there, a millionth of the range wide, and an interval that starts at zero leaves it out. Any
        other stated amount on a bound stands for a value less than halfway to the nearest amount.

        The prior's `fit` sets it beside Turnbull's estimate, which is ``observed``. Its test of fit
        is a likelihood-ratio test against a distribution that is free to move people between up to
        a dozen brackets of value.

        Parameters
        ----------
        ceiling, floor
            The most and the least that the project is worth to anyone. If many accept the highest
            bid, the mean depends heavily on the ceiling, so try several.

        Raises
        ------
        ValueError
            If an answer lies outside the range, or no one Beta fits best.
        """
        floor, ceiling = checks.number("floor", floor), checks.number("ceiling", ceiling)
        self._require_range(floor, ceiling)
        likelihood = Likelihood(self.intervals, floor, ceiling)
        best = likelihood.maximum()
        fitting.warn_of_strays(self.intervals, floor, ceiling, best, spike=True)
        distribution = likelihood.distribution(best["a"], best["b"], best["spike"])
        survival = self.turnbull().survival
        rows = {"observed": survival.values, "fitted": distribution.sf(survival.amount.values)}
        figures = best | fitting.ratio_test(likelihood, best)
        report = fitting.report(figures, survival.amount.values, rows, self.respondents)
        return fitted(Prior, report, floor, ceiling)

    def _require_range(self, floor: float, ceiling: float) -> None:
        if floor >= ceiling:
            raise ValueError(f"ceiling must be above floor={floor:g}, but it is {ceiling:g}.")
        lower, upper = (snapped(end, floor, ceiling) for end in self.intervals[:2])
        if ((lower > ceiling) | ((lower == ceiling) & (upper > ceiling))).any():
            raise ValueError(
                f"ceiling is {ceiling:.15g}, but someone would pay {lower.max():.15g}. The ceiling "
                "is the most that anyone would pay, so raise it above that."
            )
        refuses_zero = np.isinf(lower) & (upper == 0)
        if ((upper < floor) | ((upper == floor) & (lower < floor) & ~refuses_zero)).any():
            raise ValueError(
                f"floor is {floor:.15g}, but someone's value is at most {upper.min():.15g}. The "
                "floor is the least that the project is worth to anyone, so lower it below that."
            )

    def plot(self, prior: Prior | None = None) -> Any:
        """A figure, for a notebook to show, of Turnbull's estimate and a `prior` from `fit`."""
        from pglib.surveys import plotting

        if not isinstance(prior, Prior | None):
            raise TypeError(f"prior must be a Prior, such as fit gives, but it is {prior!r}.")
        return plotting.compare(self.turnbull().survival, prior)

    def __repr__(self) -> str:
        facts = "".join(f"\n  {name}: {fact}" for name, fact in list(self.reading.items())[1:])
        return f"<Survey of {self.respondents:,} people{facts}>"

    def _repr_html_(self) -> str:
        # Without these classes, the text between two dollar signs is drawn as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{card("Survey", self.reading)}</div>'


def _rounded(column: Column) -> Array:
    """Without the last few digits, so that 1.1 × 100 and 110 are one amount."""
    amounts, kept = column.values, 12 if column.precision < 1e-12 else 6
    size = np.abs(np.where(np.isfinite(amounts) & (amounts != 0), amounts, 1))
    unit = 10 ** (kept - 1 - np.floor(np.log10(size))).clip(0, 300)
    return np.round(amounts * unit) / unit + 0.0
