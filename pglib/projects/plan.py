"""A verdict on a project, with the terms that carry it out."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.labels import attributes
from pglib.channels.discrete import DiscreteChannel
from pglib.design.bins import bin_channel
from pglib.projects.rounds import bills, files
from pglib.projects.rounds.terms import Project, Question, Terms
from pglib.projects.verdict.outlook import LABELS
from pglib.projects.words import wording
from pglib.projects.words.explanation import TITLES
from pglib.projects.words.notice import Notice, notice

ENDS = {"": "", "_low": "low end of the range of: ", "_high": "high end of the range of: "}
NOISE = 2**31 + 13  # the key of the random numbers


@dataclass(frozen=True, repr=False)
class Plan:
    """Whether a project can be financed, and a question, a rule and bills for it.

    Get one from `assess` or `Plan.load`. Print it, or end a cell with it, for the verdict in words.

    Attributes
    ----------
    verdict
        "yes", "no" or "unsure". Unless it is "yes", the plan is the one that comes closest to the
        goal within the subsidy.

    Examples
    --------
    >>> import pglib as pg
    >>> plan = pg.assess(pg.Prior.uniform(0, 100), people=3, cost=90, subsidy=50, epsilon=2)
    >>> outcome = plan.settle({"Ann": "yes", "Bo": "no", "Cy": "yes"}, seed=0)
    >>> bool(outcome.build), float(round(outcome.bill.values.sum() + outcome.funder.item(), 2))
    (True, 90.0)
    """

    verdict: str
    _terms: Terms
    _sections: wording.Sections
    # Each figure's name, then its estimate and the ends of any range. None stands for no figure.
    _figures: tuple[tuple[str, tuple[Any, ...]], ...]

    @property
    def channel(self) -> DiscreteChannel | None:
        """The recommended channel, for values net of the cost share; None if nothing is asked."""
        question, share = self._terms.question, self._terms.project.share
        # A channel puts a report at a cutoff in the lower bin, but the question says "at least".
        cutoffs = [math.nextafter(cutoff - share, -math.inf) for cutoff in question.cutoffs]
        return bin_channel(cutoffs, question.epsilon) if cutoffs else None

    def summary(self) -> xr.Dataset:
        """The plan's figures, with the inputs and the verdict as attributes.

        The chief ones are ``build_probability``, ``welfare``, ``efficiency``, ``expected_subsidy``,
        ``funder_if_built``, ``funder_if_unbuilt``, ``mean_bill``, ``losing_share`` and
        ``lying_share``. Those that start with ``unasked_`` are for asking nothing. A figure that
        depends on the population has namesakes ending in ``_low`` and ``_high``, between which it
        lies in nine in ten of the plausible populations.
        """
        variables = {}
        for name, figure in self._figures:
            label, units = LABELS[name]
            for (suffix, prefix), entry in zip(ENDS.items(), figure, strict=False):
                data = np.array(entry, dtype=float)
                labels = {"long_name": prefix + label} | ({"units": units} if units else {})
                variables[name + suffix] = (("signal",) * data.ndim, data, labels)
        signals = np.arange(len(self._terms.question.points))
        said = {"verdict": self.verdict, "channel": repr(self.channel), "summary": str(self)}
        coords = {"signal": ("signal", signals, attributes("signal"))}
        return xr.Dataset(variables, coords, asdict(self._terms.project) | said)

    def transmit(
        self, values: ArrayLike | Mapping[Any, float], *, seed: int | None = None
    ) -> xr.DataArray:
        """Simulated signals, from values in money, before the cost share is taken off.

        Give a value for each person, or a row of them for each round. The keys of a dict, or the
        text labels of a column, are kept as names. No value is. If nothing is asked, every signal
        is 0. This noise is for rehearsals: in a real round each person's own device draws it.
        """
        entries, names = bills.named(values)
        if names is not None and not all(isinstance(name, str) for name in names):
            names = None  # numbers as labels could be the values themselves
        question, worth = self._terms.question, checks.array("values", entries).values
        below = question.table.cumsum(axis=1)[
            np.searchsorted(question.cutoffs, worth, "right"), :-1
        ]
        signals = (checks.stream(seed, NOISE).random((*worth.shape, 1)) > below).sum(axis=-1)
        profile = bills.profile("values", signals, self._terms.project.people, names)
        return profile.rename("signal").assign_attrs(attributes("signal"))

    def settle(
        self,
        signals: ArrayLike | Mapping[Any, Any] | None = None,
        *,
        names: Iterable[Any] | None = None,
        seed: int | None = None,
    ) -> xr.Dataset:
        """The decision, and each person's bill in whole cents.

        Parameters
        ----------
        signals
            One for each person, or a row of them for each round. Give them as 0, 1, …, or as on
            the notice: "no" and "yes", or "A", "B", …. A plan that asks nothing needs none.
        names
            The people's names, unless the signals carry them as the keys of a dict or the labels
            of a column.
        seed
            For the draw by lot and the odd cents. In a real round use a number that nobody knows
            in advance and everybody can check. Without one, each call draws afresh.

        Returns
        -------
        xarray.Dataset
            ``build``, what the ``funder`` pays, and along ``agent`` each ``signal`` and ``bill``.
            A bill includes the cost share, and a negative one is paid out. The bills and the
            funder's part add up to the cost if it is built, and to zero if not.
        """
        terms = self._terms
        if signals is None:
            if terms.question.cutoffs:
                raise TypeError("This plan asks a question, so settle needs everyone's signals.")
            signals = np.zeros(terms.project.people)
        entries, own = bills.named(signals)
        signal = bills.read_signals(terms, entries)
        given = bills.profile(
            "signals", signal, terms.project.people, own if names is None else names
        )
        return bills.settle(terms, given, seed).assign_attrs(fingerprint=self._fingerprint)

    def export(self, outcome: xr.Dataset, path: str | os.PathLike[str]) -> Path:
        """Write the bills from `settle` as a .csv, .xlsx or .html table, and return the path.

        A name is always text. In a CSV file, one that a spreadsheet would take for a formula, such
        as ``=A1``, gets an apostrophe in front. A worksheet holds about a million bills.
        """
        if not isinstance(outcome, xr.Dataset):
            raise TypeError(
                f"outcome must be what settle returned, not a {type(outcome).__name__}."
            )
        if outcome.attrs.get("fingerprint") != self._fingerprint:
            raise ValueError("outcome does not come from this plan's settle. Settle it again.")
        return files.write_bills(outcome, wording.answers(self._terms.question), path)

    def notice(
        self, path: str | os.PathLike[str] | None = None, *, title: str = "Notice to participants"
    ) -> Notice:
        """One page for participants: the question, the noise, the rule and the possible bills.

        Print the result or end a cell with it. A `path` that ends in .html or .txt also writes it.
        """
        result = notice(self._terms, str(title), self._fingerprint)
        if path is not None:
            html = files.page(result.title, wording.as_html(result.title, result.sections))
            forms = {".html": html, ".txt": f"{result}\n".encode()}
            if (kind := Path(path).suffix.lower()) not in forms:
                raise ValueError(f"path must end in .html or .txt, but it is {os.fspath(path)!r}.")
            files.write(forms[kind], path)
        return result

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the plan as a JSON file, in format version 1, and return the path.

        The file holds the terms themselves, so every later version of pglib settles it alike. It
        holds no respondent's row.
        """
        return files.write_plan(self.__getstate__(), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Plan":
        """Open a file that `save` wrote. One that has been damaged or edited is refused."""
        plan = cls.__new__(cls)
        plan.__setstate__(files.read_plan(path))
        return plan

    @property
    def _fingerprint(self) -> str:
        return files.digest(asdict(self._terms))[:16]

    def __getstate__(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "terms": asdict(self._terms),
            "explanation": self._sections,
            "figures": self._figures,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = frozen(state)
        parts = {"project": Project, "question": Question}
        terms = state["terms"] | {k: part(**state["terms"][k]) for k, part in parts.items()}
        fields = {"_sections": state["explanation"], "_figures": state["figures"]}
        vars(self).update(fields, verdict=state["verdict"], _terms=Terms(**terms))

    def __repr__(self) -> str:
        people, cost = self._terms.project.people, wording.exact(self._terms.project.cost)
        return f"<Plan: {self.verdict}, for {people:,} people and a cost of {cost}>"

    def __str__(self) -> str:
        return wording.as_text(TITLES[self.verdict], self._sections)

    def _repr_html_(self) -> str:
        return wording.as_html(TITLES[self.verdict], self._sections)


def frozen(data: Any) -> Any:
    """The same data with tuples for lists and None for NaN, which JSON can hold."""
    if isinstance(data, dict):
        return {key: frozen(entry) for key, entry in data.items()}
    if isinstance(data, list | tuple):
        return tuple(map(frozen, data))
    return None if isinstance(data, float) and math.isnan(data) else data
