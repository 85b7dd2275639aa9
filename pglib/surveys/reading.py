"""From a table's columns to the interval that holds each value."""

import math

import numpy as np
import pandas as pd

from pglib.base.quadrature import Array, Mask
from pglib.surveys import cells
from pglib.surveys.account import Account
from pglib.surveys.codes import Codes, answers, refuse_codes
from pglib.surveys.fields import Field
from pglib.surveys.numerals import Numbers, require_one_currency
from pglib.surveys.parts import ANSWER_TALLIES, PATTERNS, TALLIES, Layout, arguments_for, columns
from pglib.surveys.questions import Question, one_of


class Reader:
    """One reading of a table.

    Arrays have an entry for each row. In a table of counts they have a leading axis too, with
    an entry for each of the answers that a row counts.
    """

    def __init__(self, layout: Layout, numbers: Numbers, codes: Codes, account: Account) -> None:
        self._layout, self._numbers, self._codes, self._account = layout, numbers, codes, account

    def read(self, banded: bool) -> tuple[Array, Array, Array]:
        """Each answer's lower end, upper end and weight. The account keeps its number of people.

        If `banded`, stated amounts may be mixed with any number of bands.
        """
        self._account.people = self._account.people * self._counts()
        if "bid" in self._layout:
            lower, upper = self._bids()
        elif "answer" in self._layout:
            lower, upper = self._ladder()
        elif "amount" in self._layout:
            lower, upper = self._amounts(banded)
        else:
            lower, upper = self._intervals()
        weight = np.ones(1)
        if "weight" in self._layout:
            weight = self._required("weight")
            self._account.drop(weight == 0, "a weight of zero")
        return lower, upper, weight

    def _read(self, field: Field, part: str) -> Array:
        """A column's numbers, with NaN for no answer."""
        is_end = part in ("lower", "upper")
        numbers = self._numbers.strict(field, is_money=part != "weight", is_end=is_end)
        if self._codes.missing:
            numbers = np.where(self._coded_as_missing(field, numbers), math.nan, numbers)
        if part == "weight":
            field.refuse(numbers < 0, "but a weight cannot be negative. A code goes in missing=.")
        meaning = "an open end" if is_end else "no answer"
        refuse_codes(field, numbers, self._codes, meaning, is_stated=part == "amount")
        return numbers

    def _coded_as_missing(self, field: Field, numbers: Array) -> Mask:
        """The rows with a code of the user's. A 9 that marks no answer does not mark a bid of 9."""
        rows = field.where(self._codes.is_missing)
        for answer in self._layout.get("answer", []):
            answer_codes = np.isin(numbers, answer.numbers[np.isfinite(answer.numbers)])
            is_ordinary = (numbers > 0) & (numbers <= 2 * np.nanmax(numbers[~rows], initial=0))
            rows &= ~(answer_codes & is_ordinary)
        return rows

    def _required(self, part: str) -> Array:
        field = self._layout[part][0]
        numbers = self._read(field, part)
        self._account.drop_missing(np.isnan(numbers), part, field)
        return numbers

    def _counts(self) -> Array:
        """How many people each row stands for, by answer if the table counts those apart."""
        if not self._layout.keys().isdisjoint(TALLIES):
            return self._tallies()
        if "counts" not in self._layout:
            return np.ones(1)
        field = self._layout["counts"][0]
        if field.is_share:
            raise ValueError(f"Column {field} holds percentages. Give numbers of people.")
        return self._people_in(field, self._count_cells(field))

    def _tallies(self) -> Array:
        totals = columns(self._layout, "asked", "percent_of")
        asked = sum(self._people_in(field, self._count_cells(field)) for field in totals)
        parts = [part for part in (*ANSWER_TALLIES, "missing") if part in self._layout]
        found = {field: self._count_cells(field) for field in columns(self._layout, *parts)}
        shares = {f: own for f, own in found.items() if f.is_share or "percent_of" in self._layout}
        if shares and not totals:
            raise ValueError(
                f"The columns {list(shares)} hold percentages. Add to counts the column with the "
                "number of people that they are of, under the key 'asked'."
            )
        if shares:
            found |= {field: np.round(own * asked) for field, own in _fractions(shares).items()}
            self._account.notes.append(
                f"{list(shares)} are shares of {totals[0]}, rounded to people"
            )
        counts = {
            part: np.sum([self._people_in(f, found[f]) for f in self._layout[part]], axis=0)
            for part in parts
        }
        if "yes" in counts and "no" not in counts:
            counts["no"] = asked - sum(counts.values())
            self._layout["yes"][0].refuse(counts["no"] < 0, "which is more than were asked.")
        silent = counts.pop("missing", 0)
        answered = np.array(list(counts.values()))
        if totals:
            silent = np.maximum(asked - answered.sum(axis=0), 0)
        elif answered.shape[1] > 1 and (answered.sum(axis=0) == 100).all():
            self._account.notes.append("each row is taken for 100 people, and not for 100 %")
        if np.any(silent):
            self._account.dropped.append(f"{np.sum(silent):,.0f} with no answer")
        return answered

    def _count_cells(self, field: Field) -> Array:
        numbers = self._numbers.strict(field.as_counts, is_money=False)
        if field in self._layout.get("missing", []):
            return np.nan_to_num(numbers)
        others = [other.blank for other in columns(self._layout) if other is not field]
        is_lacking = np.isnan(numbers) & ~np.all(others, axis=0)
        field.refuse(is_lacking, "but it needs a count. Write 0 for nobody.")
        return np.nan_to_num(numbers)

    @staticmethod
    def _people_in(field: Field, numbers: Array) -> Array:
        field.refuse((numbers < 0) | (numbers % 1 != 0), "but a count is a number of people.")
        return numbers

    def _amounts(self, banded: bool) -> tuple[Array, Array]:
        field = self._layout["amount"][0]
        is_band = field.where(cells.band) if not all(field.amounts[:-1]) else None
        if is_band is None or not is_band.any():
            amounts = self._required("amount")
            return amounts, amounts
        if not banded and 2 * is_band.sum() <= is_band.size and not field.mostly(cells.band):
            raise Question(
                f"{field.has(is_band)} which is a band among single amounts.",
                [("If it is meant as one", {"amount": field.name})],
            )
        is_band &= ~field.where(self._codes.is_missing)
        stated = self._read(field.mapped(lambda cell: None if cells.band(cell) else cell), "amount")
        ends = _band_ends(field, self._numbers)
        lower, upper = np.where(is_band, ends, stated)
        self._account.drop_missing(np.isnan(lower) & np.isnan(upper), "amount", field)
        self._account.drop_contradictions(lower > upper, "a lower end above the upper")
        return np.fmax(lower, -math.inf), np.fmin(upper, math.inf)

    def _intervals(self) -> tuple[Array, Array]:
        ends = {end: self._read(self._layout[end][0], end) for end in ("lower", "upper")}
        lower, upper = ends.values()
        self._account.drop(np.isnan(lower) & np.isnan(upper), "neither end")
        self._account.drop_contradictions(lower > upper, "a lower end above the upper")
        for end, numbers in ends.items():
            rows = np.isnan(numbers) & (self._account.people > 0)
            self._account.note(rows, f"have no {end} end ({self._layout[end][0].spellings(rows)})")
        return np.fmax(lower, -math.inf), np.fmin(upper, math.inf)

    def _ladder(self) -> tuple[Array, Array]:
        """With a column for each price, a value lies between the last yes and the first no."""
        fields = self._layout["answer"]
        found = [field.price for field in fields]
        if None in found:
            raise ValueError(
                f"answer lists the column {fields[found.index(None)]}, whose name holds no single "
                "price. Name each column for its price, as in 'Would you pay $10?'."
            )
        row = pd.Series([price[0] for price in found if price], ["of names"] * len(fields))
        titles = Field("names", row, [])
        require_one_currency([titles], [])
        prices = self._numbers.strict(titles)[:, None]
        no_bids = np.full(len(fields[0].column), math.nan)
        said = np.array([answers(field, self._codes, no_bids)[0] for field in fields])
        if np.isnan(said).any() and not (said == 0).any() and "" not in self._codes.missing:
            raise Question(
                f"The columns {fields} hold yeses and blanks, but no noes.",
                [
                    ("If a blank is a no", self._codes.with_coding({"": "no"})),
                    ("If it is no answer", self._codes.with_missing([""])),
                ],
            )
        self._account.note_spellings(fields, said)
        lower = np.where(said == 1, prices, -math.inf).max(axis=0)
        upper = np.where(said == 0, prices, math.inf).min(axis=0)
        self._account.drop(np.isnan(said).all(axis=0), "no answer")
        self._account.drop_contradictions(lower >= upper, "answers that contradict each other")
        return lower, upper

    def _bids(self) -> tuple[Array, Array]:
        """A value is at least the highest bid accepted, and less than the lowest bid refused."""
        self._require_filled_bids()
        bid = self._required("bid")
        first, second = self._answers(bid)
        lower, upper = np.where(first == 1, bid, -math.inf), np.where(first == 0, bid, math.inf)
        if "second_bid" not in self._layout:
            self._account.note(~np.isnan(second), "second answers are not used")
            return lower, upper
        offers = np.array([self._read(field, "bid") for field in self._layout["second_bid"]])
        if "second_answer" in self._layout:
            second = self._second_answers(first, offers)
        offer = offers[0]
        if len(offers) == 2:  # the higher follows a yes, and the lower a no
            higher = np.fmax.reduce(np.where(offers > bid, offers, math.nan))
            smaller = np.fmin.reduce(np.where(offers < bid, offers, math.nan))
            offer = np.where(first == 1, higher, smaller)
        lone = np.isnan(offer) | np.isnan(second)
        backward = ~lone & np.where(first == 1, offer <= bid, offer >= bid)
        if 2 * self._account.count(backward) > max(self._account.people.sum(), 8):
            raise ValueError(
                "A second bid should be higher after a yes and lower after a no, but most are "
                f"not. Check that the columns {columns(self._layout)} are not swapped, and how the "
                "answers are coded."
            )
        lower = np.where(~lone & (second == 1), np.fmax(lower, offer), lower)
        upper = np.where(~lone & (second == 0), np.fmin(upper, offer), upper)
        self._account.drop(lower >= upper, "answers that contradict each other")
        self._account.note(lone, "have only a first answer, which is used")
        return lower, upper

    def _require_filled_bids(self) -> None:
        """A bid that is written once, above blanks, may be meant for them, as merged cells are."""
        field = self._layout["bid"][0]
        lacking = field.blank & np.atleast_2d(self._account.people).any(axis=0)
        written = field.places[~field.blank]
        is_grouped = (
            np.diff(written).all() and not field.blank[0] and 3 * lacking.sum() >= lacking.size
        )
        if is_grouped and lacking.sum() > 1 and written.size > 1 and "" not in self._codes.missing:
            raise Question(
                f"{field.has(lacking)} as do many rows. If they share the bid above them, write it "
                "in each row.",
                [("If they have no bid", self._codes.with_missing([""]))],
            )

    def _answers(self, bids: Array) -> tuple[Array, Array]:
        """The first answers, and the second ones if the same cells hold them."""
        if PATTERNS[0] in self._layout:
            return np.array([[1.0], [1], [0], [0]]), np.array([[1.0], [0], [1], [0]])
        if "yes" in self._layout:
            return np.array([[1.0], [0]]), np.array(math.nan)
        field = self._layout["answer"][0]
        first, second = answers(field, self._codes, bids)
        self._account.drop_missing(np.isnan(first), "answer", field)
        if np.isnan(second).all() and "second_answer" not in self._layout:
            self._account.note_spellings([field], first[None])
        return first, second

    def _second_answers(self, first: Array, offers: Array) -> Array:
        """Of two columns, the one that is filled after a yes goes with the higher bid."""
        fields = self._layout["second_answer"]
        said = np.array([answers(field, self._codes, offers[0])[0] for field in fields])
        if "answer" in self._layout:
            self._account.note_spellings(
                [*self._layout["answer"], *fields], np.vstack([first, said])
            )
        in_order = np.where(first == 1, said[0], said[-1])
        swapped = np.where(first == 1, said[-1], said[0])
        gain = self._account.count(~np.isnan(swapped)) - self._account.count(~np.isnan(in_order))
        if len(fields) == 1 or gain:
            return swapped if gain > 0 else in_order
        if "higher_answer" in fields[1].roles or "lower_answer" in fields[0].roles:
            return swapped
        if "higher_answer" not in fields[0].roles and (offers[0] < offers[-1]).any():
            bids = self._layout["second_bid"][::-1]
            raise one_of(
                f"Either of {fields} could follow a yes. List first the bid and answer that do.",
                [
                    arguments_for({"second_bid": bids, "second_answer": order})
                    for order in (fields[::-1], fields)
                ],
            )
        return in_order


def _fractions(shares: dict[Field, Array]) -> dict[Field, Array]:
    """Columns of shares, which may be out of 100 or out of 1, as shares out of 1."""
    has_sign = any("%" in str(cell) for field in shares for cell in field.sample)
    whole = 100 if has_sign or any((own > 1).any() for own in shares.values()) else 1
    for field, own in shares.items():
        field.refuse(own > whole, "but a share cannot be over 100 %.")
    return {field: own / whole for field, own in shares.items()}


def _band_ends(field: Field, numbers: Numbers) -> Array:
    """Two rows, for the lower and the upper end of each band. They are read as one column."""
    lower = field.mapped(lambda cell: (cells.band(cell) or (None, None))[0])
    upper = field.mapped(lambda cell: (cells.band(cell) or (None, None))[1])
    both = Field(field.name, pd.concat([lower.column, upper.column]), field.titles)
    require_one_currency([both, field], [])
    return numbers.lenient(both).reshape(2, -1)
