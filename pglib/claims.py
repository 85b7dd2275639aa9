"""Statements that a chapter checks as it runs. In the build, a false one raises and so stops it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from html import escape

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.quadrature import Array

Values = ArrayLike | xr.DataArray
Check = Callable[[], object]
STANDARD_ERRORS = 4
NOT_HOLDING = "It does not hold for these numbers."
ADVICE = (
    "The checks are written for the chapter's own model, within the ranges of its parameters. "
    "After any other edit, a check may no longer describe what the chapter computes, and then its "
    "failure says nothing against the paper."
)


class ClaimError(AssertionError):
    """A claim is false."""


@dataclass(frozen=True)
class Claim:
    """A claim, with the figures of its least favourable case."""

    label: str
    sentence: str
    computed: float
    relation: str
    expected: float
    tolerance: float
    reason: str
    cases: int
    method: str


class Claims:
    """The claims of one chapter. End a cell with it to show them as a folded table.

    Each method takes the paper's `label` for the result (or "Ours"), a `sentence`, and numbers or
    arrays to compare. An array must pass in every entry, and the table shows the worst.

    Examples
    --------
    >>> claims = Claims()
    >>> claims.equal("Ours", "1/3 is 0.333.", 1 / 3, 0.333, tolerance=1e-3, reason="Rounding.")
    >>> len(claims.held)
    1
    """

    def __init__(self) -> None:
        self.held: list[Claim] = []

    def equal(
        self,
        label: str,
        sentence: str,
        computed: Values,
        expected: Values,
        *,
        tolerance: float,
        reason: str,
        relative: bool = False,
    ) -> None:
        """Claim that `computed` is within `tolerance` of `expected`, or that share of it."""
        got, wanted = _aligned(computed, expected)
        slack = checks.number("tolerance", tolerance, 0) * np.where(relative, np.abs(wanted), 1.0)
        self._check(label, sentence, got, "=", wanted, slack, reason)

    def at_most(
        self,
        label: str,
        sentence: str,
        computed: Values,
        bound: Values,
        *,
        tolerance: float,
        reason: str,
    ) -> None:
        """Claim that `computed` exceeds `bound` by no more than `tolerance`."""
        got, wanted, slack = _aligned(computed, bound, checks.number("tolerance", tolerance, 0))
        self._check(label, sentence, got, "≤", wanted, slack, reason)

    def simulated(
        self, label: str, sentence: str, estimate: Values, exact: Values, *, standard_error: Values
    ) -> None:
        """Claim that a seeded simulation lies within four standard errors of the exact value."""
        got, wanted, error = _aligned(estimate, exact, standard_error)
        reason = f"Simulation: {STANDARD_ERRORS} standard errors."
        self._check(
            label, sentence, got, "=", wanted, STANDARD_ERRORS * error, reason, "by simulation"
        )

    def _check(
        self,
        label: str,
        sentence: str,
        got: Array,
        relation: str,
        wanted: Array,
        slack: Array,
        reason: str,
        method: str = "numerically",
    ) -> None:
        if not reason.strip() or not got.size:
            raise ValueError(
                f"The claim {label!r} needs values to compare and a reason for its tolerance."
            )
        with np.errstate(invalid="ignore"):
            gap = np.abs(got - wanted) if relation == "=" else got - wanted
            excess = np.where(np.isfinite(slack) & ~np.isnan(gap), gap - slack, np.inf)
        # The worst case is one that fails, or else the one that uses most of its tolerance.
        used = gap / slack if excess.max() <= 0 and slack.all() else excess
        worst = int(used.argmax())
        claim = Claim(
            label,
            sentence,
            got[worst],
            relation,
            wanted[worst],
            slack[worst],
            reason,
            got.size,
            method,
        )
        if excess[worst] > 0:
            self._reject(claim)
        else:
            self.held.append(claim)

    def _reject(self, claim: Claim) -> None:
        raise ClaimError(f"{claim.label} failed: {claim.sentence} {_figures(claim)} {claim.reason}")

    def dataset(self) -> xr.Dataset:
        """The claims that held, along the dimension ``claim``. The replication report reads it."""
        names = [field.name for field in fields(Claim)]
        return xr.Dataset(
            {
                k: ("claim", [getattr(claim, k) for claim in self.held], {"long_name": k})
                for k in names
            }
        )

    def __repr__(self) -> str:
        return "\n".join(f"✓ {claim.label}: {claim.sentence}" for claim in self.held)

    def _repr_html_(self) -> str:
        return _table(self._count(), [_row("✓", claim) for claim in self.held])

    def _count(self) -> str:
        return f"{len(self.held)} claim{'s' * (len(self.held) != 1)} checked"


class _Skipped(Exception):
    """A check does not apply to this run."""


class ChapterClaims(Claims):
    """The claims of a chapter whose numbers a reader may change. Get them as `Chapter.claims`.

    Each check is a function that makes a few claims, and whose docstring says what they are about.
    Its decorator runs it at once. In the build every check must run, and every claim must hold.
    In a reader's run nothing raises, and the table shows what became of each.

    Attributes
    ----------
    held
        The claims that held.
    false
        Those that did not.
    skipped
        The checks that do not apply, each with the reason.
    stopped
        Those that ended in an error, each with the error.
    """

    def __init__(self, parameters: Mapping[str, str], *, strict: bool) -> None:
        """`parameters` says how each differs from the book's, and is empty for one that doesn't."""
        super().__init__()
        self._parameters, self._strict = parameters, strict
        self.false: list[Claim] = []
        self.skipped: list[tuple[str, str]] = []
        self.stopped: list[tuple[str, str]] = []

    def general(self, check: Check) -> None:
        """Run a check that holds whatever the parameters are."""
        try:
            check()
        except _Skipped as reason:
            if self._strict:
                raise ClaimError(f"The build must run every check: {reason}") from None
            self.skipped.append((_topic(check), str(reason)))
        except Exception as error:
            if self._strict:
                raise
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            self.stopped.append((_topic(check), f"The check cannot follow this run. {cause}"))

    def for_the_book(self, *needs: str) -> Callable[[Check], None]:
        """Run a check only while these parameters, or else all, have the book's values."""
        for name in needs:
            if name not in self._parameters:
                raise ValueError(f"needs must be among {list(self._parameters)}, not {name!r}.")
        changes = [self._parameters[name] for name in needs or self._parameters]

        def run(check: Check) -> None:
            if any(changes):
                listed = ", and ".join(filter(None, changes))
                self.skipped.append((_topic(check), f"It needs the book's numbers, but {listed}."))
            else:
                self.general(check)

        return run

    def skip_if(self, condition: object, reason: str) -> None:
        """Leave the running check, for instance because brute force would take too long."""
        if condition:
            raise _Skipped(reason)

    def _reject(self, claim: Claim) -> None:
        if self._strict:
            super()._reject(claim)
        self.false.append(claim)

    def __repr__(self) -> str:
        lines = [f"✗ {c.label}: {c.sentence} {NOT_HOLDING} {_figures(c)}" for c in self.false]
        lines += [f"– Not checked: {topic} {why}" for topic, why in self.stopped + self.skipped]
        return "\n".join([*lines, super().__repr__()])

    def _repr_html_(self) -> str:
        unchecked = self.stopped + self.skipped
        rows = [_row("✗", claim, f" {NOT_HOLDING}") for claim in self.false]
        rows += [_unchecked_row(topic, why) for topic, why in unchecked]
        rows += [_row("✓", claim) for claim in self.held]
        count = self._count()
        if unchecked:
            count += f"; {len(unchecked)} group{'s' * (len(unchecked) != 1)} not checked"
        if self.false:
            count += f"; {len(self.false)} not holding for these numbers"
        return _table(count, rows, advice=ADVICE if self.false or self.stopped else "")


def _topic(check: Check) -> str:
    return " ".join((check.__doc__ or check.__name__).split())


def _figures(claim: Claim) -> str:
    return (
        f"Computed {claim.computed:.10g}, expected {claim.relation} {claim.expected:.10g} "
        f"within {claim.tolerance:.3g}."
    )


def _aligned(*values: Values) -> list[Array]:
    """Flat arrays of one length. Labelled arrays are matched by label, and never trimmed."""
    labelled = [value for value in values if isinstance(value, xr.DataArray)]
    matched = iter(xr.broadcast(*xr.align(*labelled, join="exact")))
    arrays = [next(matched) if isinstance(value, xr.DataArray) else value for value in values]
    return [a.ravel() for a in np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in arrays))]


def _table(count: str, rows: list[str], advice: str = "") -> str:
    """A table that is folded, unless it comes with advice."""
    heads = ("Claim", "Computed", "Expected", "Tolerance")
    head = "".join(f'<th scope="col">{name}</th>' for name in heads)
    opened, note = (" open", f"<p>{escape(advice)}</p>") if advice else ("", "")
    # The classes keep a notebook from typesetting what lies between two prices.
    return (
        f'<details class="mathjax_ignore tex2jax_ignore"{opened}>'
        f'<summary style="display:list-item;cursor:pointer">{count}</summary>{note}'
        f'<table class="pg-claims"><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody>'
        "</table></details>"
    )


def _unchecked_row(topic: str, why: str) -> str:
    text = f"– <b>Not checked.</b> {escape(topic)}<br><small>{escape(why)}</small>"
    return f'<tr><td colspan="4" style="text-align:left">{text}</td></tr>'


def _row(mark: str, claim: Claim, remark: str = "") -> str:
    cases = f" Worst of {claim.cases:,} cases." * (claim.cases > 1)
    text = (
        f"{mark} <b>{escape(claim.label)}.</b> {escape(claim.sentence)}{remark}"
        f"<br><small>{escape(claim.reason)}{cases}</small>"
    )
    figures = {
        "computed": f"{claim.computed + 0.0:.8g}",
        "expected": f"{claim.relation} {claim.expected:.8g}".removeprefix("= "),
        "tolerance": f"{float(f'{claim.tolerance:.2g}'):g}",
    }
    cells = "".join(f'<td data-name="{k}">{v.replace("-", "−")}</td>' for k, v in figures.items())
    return f'<tr><td style="text-align:left">{text}</td>{cells}</tr>'
