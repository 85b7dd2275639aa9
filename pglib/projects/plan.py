"""A verdict on a project, with the terms that carry it out."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.labels import attributes
from pglib.channels.discrete import DiscreteChannel, bin_channel
from pglib.projects.rounds import bills, files, replies
from pglib.projects.rounds.record import verify
from pglib.projects.rounds.terms import Terms
from pglib.projects.verdict import options
from pglib.projects.words import explanation, export, wording
from pglib.projects.words.notice import PAGE_STYLE, Notice, Writer

MOST_MEMBERS = 2000  # of a ballot box

File = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class Plan:
    """What a group should do about a project, and a question, a rule and bills for it.

    Get one from `assess` or `Plan.load`. Print it, or end a cell with it, for the verdict in words.
    It is a voluntary plan or, with ``binding=True``, a vote.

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
    _options: tuple[Any, ...] = ()

    @property
    def channel(self) -> DiscreteChannel | None:
        """The plan's channel, for values net of the cost share. In a vote, that is what one owes.

        It is None if nothing is asked, and for a secret ballot, which has no noise.
        """
        terms, question = self._terms, self._terms.question
        if not question.cutoffs or terms.secret:
            return None
        share = terms.fee if terms.project.binding else terms.project.share
        # A channel puts a report at a cutoff in the lower bin, but the question says "at least".
        cutoffs = [math.nextafter(cutoff - share, -math.inf) for cutoff in question.cutoffs]
        return bin_channel(cutoffs, question.epsilon)

    def options(self) -> xr.Dataset:
        """The expected gain from each way to decide, with its range, along ``option``.

        The options are "never", "always", "majority", "secret ballot", "private vote" and
        "voluntary". All but the first and the last need the power to bind the members.
        """
        if not self._options:
            raise ValueError(
                "This plan holds no comparison of options, as one from the form or from a file of "
                "format 1 does not. Call assess for one."
            )
        return options.dataset(self._options)

    def summary(self) -> xr.Dataset:
        """The plan's figures, with the inputs, the verdict and the fingerprint as attributes.

        The chief ones are ``build_probability``, ``welfare``, ``efficiency``, ``expected_subsidy``,
        ``funder_if_built``, ``funder_if_unbuilt``, ``mean_bill``, ``losing_share`` and
        ``lying_share``. Those that start with ``unasked_`` are for asking nothing. A figure that
        depends on the population has namesakes ending in ``_low`` and ``_high``, between which it
        lies in nine in ten of the plausible populations.
        """
        variables = {}
        for name, figure in self._figures:
            own = attributes(name, "plan")
            for (suffix, prefix), entry in zip(options.ENDS.items(), figure, strict=False):
                data = np.array(entry, dtype=float)
                labels = own | {"long_name": prefix + own.get("long_name", name)}
                variables[name + suffix] = (("signal",) * data.ndim, data, labels)
        signals = np.arange(len(self._terms.question.points))
        said = {"verdict": self.verdict, "channel": repr(self.channel), "summary": str(self)}
        said["fingerprint"] = self._fingerprint
        coords = {"signal": ("signal", signals, attributes("signal"))}
        inputs = asdict(self._terms.project)
        del inputs["names"]
        inputs = {name: given for name, given in inputs.items() if given is not None}
        inputs["binding"] = int(inputs["binding"])  # netCDF has no booleans
        return xr.Dataset(variables, coords, inputs | said)

    def transmit(
        self, values: ArrayLike | Mapping[Any, float], *, seed: int | None = None
    ) -> xr.DataArray:
        """Simulated signals for a rehearsal, from values in money, before any share is taken off.

        Give a value for each person, or a row of them for each round. The keys of a dict, or the
        text labels of a column, are names. No value is kept. If nothing is asked, every signal is
        0. `settle` and `export` mark the result as a rehearsal. In a real round, `ballot_box`
        draws the noise.
        """
        entries, names = replies.with_names(values)
        is_named = self._terms.project.names or all(isinstance(name, str) for name in names or [])
        if not is_named:
            names = None  # numbers as labels could be the values themselves
        worth = checks.array("values", entries).values
        profile = replies.profile(self._terms, "values", worth, names)
        signals = profile.copy(data=bills.transmit(self._terms, profile.values, seed))
        return signals.rename("signal").assign_attrs(attributes("signal"), rehearsal=1)

    def settle(
        self,
        signals: ArrayLike | Mapping[Any, Any] | File | IO[Any] | None = None,
        *,
        names: Iterable[Any] | None = None,
        seed: int | None = None,
    ) -> xr.Dataset:
        """The decision, and each person's bill in whole cents.

        Parameters
        ----------
        signals
            A table of names and signals, as a file or a DataFrame; a dict or a labelled column; or
            a list in the order of the names. For many rounds, give a row for each. A signal is 0,
            1, …, or as on the notice: "no" and "yes", or "A", "B", …. A blank or None is silence:
            a vote draws that member's answer, a voluntary plan takes the lowest, and either passes
            through the noise. A plan that asks nothing needs no signals.
        names
            The people's names, if the plan has none. Signals that carry names are matched by name,
            whatever their order, capitals and spacing.
        seed
            For the draw by lot, silence and the odd cents. In a real round use a number that
            nobody knows in advance and everybody can check. Without one, each call draws afresh.

        Returns
        -------
        xarray.Dataset
            ``build``, what the ``funder`` pays, and along ``agent`` each ``signal`` and ``bill``,
            and who was ``silent``. A bill includes the cost share, and a negative one is paid out.
            The bills and the funder's part add up to the cost if it is built, and to zero if not.

        Raises
        ------
        ValueError
            Naming whoever is missing, unknown or listed twice, or sent what is not a signal.
        """
        terms = self._terms
        if signals is None:
            if terms.asks:
                raise TypeError("This plan asks a question, so settle needs everyone's signals.")
            signals = np.zeros(terms.project.people)
        outcome = bills.settle(terms, replies.read(terms, signals, names), seed)
        if isinstance(signals, xr.DataArray) and signals.attrs.get("rehearsal"):
            outcome.attrs["rehearsal"] = 1
        return outcome.assign_attrs(fingerprint=self._fingerprint)

    def verify(self, record: File | Mapping[str, Any]) -> xr.Dataset:
        """Recompute the decision and every cent of a ballot box's record, and return the outcome.

        This shows that the result follows from this plan's terms and from the recorded signals and
        draws. It cannot show that those are the true ones: for that, the device and whoever holds
        it must be trusted. The outcome is like that of `settle`. A secret ballot's has the count
        as the attribute ``yes``, and no ``signal``. The record of a rehearsal gives a warning.

        Raises
        ------
        ValueError
            If the record is damaged or belongs to another plan, or its result does not follow.
        """
        outcome = verify(self._terms, self._fingerprint, files.read_record(record))
        if "rehearsal" in outcome.attrs:
            warnings.warn(
                "This is the record of a rehearsal. Its bills are not real.", stacklevel=2
            )
        return outcome.assign_attrs(fingerprint=self._fingerprint)

    def export(self, outcome: xr.Dataset, path: File) -> Path:
        """Write the bills from `settle` or `verify` as a .csv, .xlsx or .html table.

        A name is always text. In a CSV file, one that a spreadsheet would take for a formula, such
        as ``=A1``, gets an apostrophe in front. Each row of a rehearsal says that it is one. A
        secret ballot's table has no answers. A worksheet holds about a million bills.
        """
        if not isinstance(outcome, xr.Dataset):
            raise TypeError(
                f"outcome must be what settle returned, not a {type(outcome).__name__}."
            )
        if outcome.attrs.get("fingerprint") != self._fingerprint:
            raise ValueError("outcome does not come from this plan's settle. Settle it again.")
        return export.write_bills(self._terms, outcome, path)

    def notice(
        self,
        path: File | None = None,
        *,
        title: str = "Notice to participants",
        currency: str = "",
        deadline: str = "",
        how: str = "",
    ) -> Notice:
        """One page for participants: what is decided, how to answer, and what they can pay.

        Print the result or end a cell with it. Unless the verdict is "yes", it starts with a
        caution for the organiser, which a browser leaves off the printed page.

        Parameters
        ----------
        path
            If given, the notice is also written there. It must end in .html or .txt.
        title, currency
            The project's name, and the sign or code that stands before each amount, such as "€".
        deadline
            By when to answer, such as "Friday 6 March". If it is empty, there is a line to fill in.
        how
            How to answer, in a sentence or two, if it is not on the ballot box.
        """
        given = (str(text or "").strip() for text in (currency, deadline, how))
        result = Writer(self._terms, self._fingerprint, *given).notice(str(title), self.verdict)
        if path is not None:
            is_page = files.ending(path, ".html", ".txt") == ".html"
            page = wording.page(result.title, PAGE_STYLE + result._repr_html_())
            files.write(page if is_page else f"{result}\n".encode(), path)
        return result

    def ballot_box(
        self,
        path: File,
        *,
        title: str = "The project",
        currency: str = "",
        names: Iterable[Any] | None = None,
    ) -> Path:
        """Write the ballot box, one .html file that runs from disk, and return the path.

        At a meeting, members answer on it one at a time. It draws the noise, keeps no true answer,
        and at the close gives the bills and a record for `verify`. It serves up to 2,000 members.
        `title` and `currency` are as in `notice`. Give `names` if the plan has none.
        """
        from pglib.projects.browser import pages

        files.ending(path, ".html")
        return files.write(pages.ballot_box(self._page_data(title, currency, names)).encode(), path)

    def reply_page(
        self,
        path: File,
        *,
        title: str = "The project",
        currency: str = "",
        names: Iterable[Any] | None = None,
    ) -> Path:
        """Write an .html page on which one member of a vote makes their noisy reply, alone.

        The member sends the reply to the organiser, who gives a table of them to `settle`. Nobody
        can check that the noise was drawn, and a member who skips it trades their privacy for a
        little influence. No share changes, but if many skip it the quota may no longer suit the
        count. The arguments are those of `ballot_box`.
        """
        from pglib.projects.browser import pages

        if not self._terms.project.binding:
            raise ValueError(
                "A voluntary plan has no reply page. Its bills depend on the signals, so on their "
                "own device each person would gain by skipping the noise, and the rule and the "
                "bills would then be wrong. Use ballot_box, or a vote with binding=True."
            )
        if self._terms.secret:
            raise ValueError(
                "A secret ballot has no reply page. With no noise, a reply would show the member's "
                "answer to whoever gets it. Use ballot_box, or a vote with a finite epsilon."
            )
        files.ending(path, ".html")
        return files.write(pages.reply_page(self._page_data(title, currency, names)).encode(), path)

    def save(self, path: File) -> Path:
        """Write the plan as a JSON file, and return the path.

        The file holds the terms themselves, so every later version of pglib settles it alike. It
        holds no respondent's row. A new plan has format version 2, and a loaded one keeps its own.
        """
        return files.write(self._text.encode(), path)

    @classmethod
    def load(cls, path: File) -> "Plan":
        """Open a file that `save` or the book's form wrote. A damaged or edited one is refused."""
        plan = cls.__new__(cls)
        plan.__setstate__(files.read_plan(path))
        return plan

    @property
    def _fingerprint(self) -> str:
        return files.fingerprint(self._terms)

    @property
    def _text(self) -> str:
        return files.plan_text(self.__getstate__(), self._terms.version)

    def _page_data(self, title: str, currency: str, names: Iterable[Any] | None) -> dict[str, Any]:
        """All that a page needs to run a round."""
        terms, people = self._terms, self._terms.project.people
        if people > MOST_MEMBERS:
            raise ValueError(
                f"A page serves up to {MOST_MEMBERS:,} members, and this plan has {people:,}. "
                "Collect their signals another way, and use settle."
            )
        listed = replies.profile(terms, "names", np.zeros(people), None, names)
        notice = self.notice(title=title, currency=currency)
        return {
            "terms": files.as_json(terms),
            "fingerprint": self._fingerprint,
            "title": str(title),
            "currency": str(currency),
            "names": [str(name) for name in listed.indexes.get("agent", [])],
            "pivot": None if terms.balanced else terms.pivot.tolist(),
            "notice": notice.sections,
            "caution": notice.caution,
            "plan_file": self._text,
        }

    def __getstate__(self) -> dict[str, Any]:
        state = {
            "verdict": self.verdict,
            "terms": files.stored(self._terms),
            "explanation": self._sections,
            "figures": self._figures,
        }
        return state if self._terms.version == 1 else state | {"options": self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = frozen(state)
        vars(self).update(
            verdict=state["verdict"],
            _terms=files.restored(state["terms"]),
            _sections=state["explanation"],
            _figures=state["figures"],
            _options=state.get("options", ()),
        )

    def __repr__(self) -> str:
        people, cost = self._terms.project.people, wording.exact(self._terms.project.cost)
        return f"<Plan: {self.verdict}, for {people:,} people and a cost of {cost}>"

    def __str__(self) -> str:
        return explanation.as_text(self.verdict, self._terms, self._sections, self._options)

    def _repr_html_(self) -> str:
        return explanation.as_html(self.verdict, self._terms, self._sections, self._options)


def frozen(data: Any) -> Any:
    """The same data with tuples for lists and None for NaN, which JSON can hold."""
    if isinstance(data, dict):
        return {key: frozen(entry) for key, entry in data.items()}
    if isinstance(data, list | tuple):
        return tuple(map(frozen, data))
    return None if isinstance(data, float) and math.isnan(data) else data
