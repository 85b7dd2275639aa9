"""The columns that say how many people a row stands for, checked against the table itself."""

import re

import numpy as np
import pandas as pd

from pglib.base.quadrature import Array
from pglib.surveys import cells, names
from pglib.surveys.fields import Field, called
from pglib.surveys.parts import ANSWER_TALLIES, PATTERNS, TALLIES, Layout, arguments_for, columns
from pglib.surveys.questions import Question, one_of


def tallies(free: list[Field], named: Layout, in_percent: bool) -> Layout:
    """The columns that count the people who gave each answer, if the table is laid out so."""
    if given := {part: named[part] for part in TALLIES if named.get(part)}:
        return given
    if named.get("answer") or named.get("counts"):
        return {}
    numeric = [field for field in free if field.is_numeric]
    # Where an answer has both a count and a share, the count is used.
    found = {part: _titled(numeric, part) for part in TALLIES}
    found = {part: [f for f in own if not f.is_share] or own for part, own in found.items()}
    totals = [field for field in found["asked"] if not field.is_share]
    noes = [field for field in found["no"] if field not in found["asked"]]
    if all(found[part] for part in PATTERNS):
        layout = {part: found[part] for part in PATTERNS}
    elif found["yes"] and (noes or totals):
        plainly_no = [field for field in noes if field not in found["missing"]]
        layout = {"yes": found["yes"], "no": plainly_no or noes}
    else:
        return {}
    layout["missing"] = [field for field in found["missing"] if field not in columns(layout)]
    layout = {part: own for part, own in layout.items() if own}
    _require_one_group(layout, totals)
    spare = [field for field in numeric if _may_count(field) and field not in columns(layout)]
    spare = [field for field in spare if field not in totals]
    for total in totals:
        if _adds_up(layout | {"asked": [total]}, spare):
            return layout | {"asked": [total]}
    if unnamed := [] if totals else [field for field in spare if _may_be_total(field, layout)]:
        if any(_adds_up(layout | {"asked": [f]}, [*{*spare} - {f}]) for f in unnamed):
            return layout
        totals = unnamed
    if not totals:
        return _without_total(layout, spare, in_percent)
    return _with_total(layout, totals, spare, in_percent)


def _may_be_total(field: Field, layout: Layout) -> bool:
    """Whether a column of any name is, in each row, at least the answers and not far above them."""
    parts = columns(layout)
    if any(own.is_share for own in (field, *parts)) or not _is_whole(field.numbers):
        return False
    answered = _sum(parts)
    return not ((field.numbers < answered) | (field.numbers > 2 * answered.max())).any()


def _titled(fields: list[Field], part: str) -> list[Field]:
    """The columns whose titles name a tally. A title may be an answer, such as "Probably yes"."""
    refusals = [f for f in fields if any(t and cells.is_missing(t) for t in f.titles[:2])]
    if part == "missing":
        return refusals
    fields = [f for f in fields if f not in refusals or "refused" in cells.plain(f.name)]
    said = {"yes": True, "no": False}.get(part, "")
    graded = [f for f in fields if " " in f.titles[0] and cells.yes_or_no(f.titles[0]) is said]
    return [field for field in fields if part in field.roles or field in graded]


def _require_one_group(layout: Layout, totals: list[Field]) -> None:
    """The grades of an answer are added up. Columns that repeat one answer need a choice."""
    for part in ANSWER_TALLIES:
        found = layout.get(part, [])
        if len(called(found, part)) > 1:
            total = {} if "no" in layout or "yy" in layout else {"asked": totals}
            first = {part: own[:1] for part, own in (layout | total).items()}
            raise one_of(
                f"More than one column could count the answer {part}: {found}. A list of columns "
                "is added up.",
                [arguments_for(layout | total), arguments_for(first)],
            )


def _sum(fields: list[Field]) -> Array:
    return np.sum([np.nan_to_num(field.numbers) for field in fields], axis=0)


def _is_whole(numbers: Array) -> bool:
    return not (np.nan_to_num(numbers) % 1).any()


def _makes_a_hundred(fields: list[Field]) -> bool:
    """Whether each row adds up to 100 %, as closely as rounded shares can."""
    sums = _sum(fields)[_sum(fields) > 0]
    scale = 1 if sums.max(initial=0) > 2 else 100
    return bool((np.abs(scale * sums - 100) <= len(fields) / 2).all())


def _adds_up(layout: Layout, spare: list[Field]) -> bool:
    """Whether the answers, perhaps with one more column, account for all who were asked."""
    total = layout["asked"][0].numbers
    parts = [field for field in columns(layout) if field not in layout["asked"]]
    for more in ([], *([field] for field in spare), spare):
        if "no" not in layout and "yy" not in layout and len(more) != 1:
            continue
        if all(field.is_share for field in parts):
            if _makes_a_hundred(parts + more):
                return True
        elif not (np.abs(_sum(parts + more) - total) > 1e-9).any():
            return True
    return False


def _with_total(layout: Layout, totals: list[Field], spare: list[Field], percent: bool) -> Layout:
    """Answers that do not add up to a total, which is right only if the noes are left out."""
    total, parts = totals[0], columns(layout)
    with_total = layout | {"asked": [total]}
    are_shares = all(field.is_share for field in parts)
    as_shares = ("If the answers are percentages", arguments_for(layout | {"percent_of": [total]}))
    may_be_shares = not are_shares and _sum(parts).max() <= 101
    if "no" in layout or "yy" in layout:
        problem = f"The columns {parts} do not add up to {'100 %' if are_shares else total}."
        has_room = are_shares or not (_sum(parts) > total.numbers).any()
        choices = [("If the rest gave no answer", arguments_for(with_total))]
        if not has_room:
            choices = [(f"If {total} is not the number asked", arguments_for(layout))]
        elif "no" in layout:
            refusals = {
                "yes": layout["yes"],
                "missing": parts[len(layout["yes"]) :],
                "asked": [total],
            }
            place = 0 if _titled(layout["no"], "missing") else 1
            choices.insert(place, (f"If {layout['no'][0]} is no answer", arguments_for(refusals)))
        if not are_shares and _makes_a_hundred(parts):
            choices.insert(0, as_shares)
        raise Question(problem, choices)

    as_counts = ("If everyone else said no", arguments_for(with_total))
    rest = (100 if are_shares else total.numbers) - _sum(parts)
    others = [f for f in spare if f.is_share == are_shares and not (f.numbers > rest).any()]
    if "no" in total.roles and not (are_shares or others):
        as_noes = arguments_for(layout | {"no": [total]})
        ways = [as_noes] if (rest < 0).any() else [as_counts[1], as_noes]
        raise one_of(f"Column {total} could count the noes or everyone asked.", ways)
    if len(totals) > 1:
        ways = [arguments_for(layout | {"asked": [field]}) for field in totals]
        raise one_of(f"More than one column could be the number asked: {totals}.", ways)
    if may_be_shares and (not _is_whole(_sum(parts)) or (rest < 0).any()):
        problem = f"Column {parts[0]} holds fractions of people, or more than were asked."
        raise Question(problem, [as_shares])
    percent = percent or names.has_strange_unit(parts[0].titles[0])
    if may_be_shares and percent and not any(field.is_share for field in spare):
        raise Question(f"Column {parts[0]} may hold percentages.", [as_shares, as_counts])
    if others:
        as_missing = with_total | {"missing": [*layout.get("missing", []), others[0]]}
        as_no = (with_total if are_shares else layout) | {"no": others[:1]}
        raise Question(
            f"Column {others[0]} may count some of those who did not say yes.",
            [
                ("If they gave no answer", arguments_for(as_missing)),
                ("If they are the noes", arguments_for(as_no)),
                as_counts,
            ],
        )
    return with_total


def _without_total(layout: Layout, spare: list[Field], in_percent: bool) -> Layout:
    parts = columns(layout)
    are_shares = any(field.is_share for field in parts)
    if are_shares or (_makes_a_hundred(parts) and _sum(parts).max() > 2):
        choices = [
            (f"If {field} is the number asked", arguments_for(layout | {"percent_of": [field]}))
            for field in spare
            if _is_whole(field.numbers) and (are_shares or (field.numbers != 100).any())
        ][:2]
        if are_shares:
            lack = "" if choices else " Add a column named asked, which has that number."
            problem = f"The columns {parts} hold percentages, but not of how many people.{lack}"
            raise Question(problem, choices)
        if choices or in_percent:
            choices.append(("If they are numbers of people", arguments_for(layout)))
            raise Question(f"The columns {parts} add up to 100, as percentages do.", choices)
    noes = layout.get("no", [])
    if _titled(noes, "missing") and "accept" not in cells.plain(layout["yes"][0].name):
        raise Question(
            f"Column {noes[0]} may count the noes, or those who would not answer. In that case the "
            "noes need a column too.",
            [("If it counts the noes", arguments_for(layout))],
        )
    return layout


def _may_count(field: Field) -> bool:
    """Whether nothing in a column's name or numbers rules out that it counts people."""
    has_other_part = field.roles - {"counts", "answer", *TALLIES}
    if has_other_part and "any_amount" not in field.hints:
        return False
    if "background" in field.hints or not field.is_numeric:
        return False
    are_years = not ((field.numbers < 1950) | (field.numbers > 2050)).any()
    return not (field.is_priced or are_years or (field.numbers < 0).any())


def people(free: list[Field], layout: Layout, named: Layout) -> Layout:
    """The columns of counts and of weights. An unused one that looks like either is a question."""
    found: Layout = {part: named[part] for part in ("counts", "weight") if part in named}
    for field in free:
        if field.hints & ({"counts"} - found.keys()) or (
            "perhaps_weight" in field.hints and "weight" not in found
        ):
            field.require_saved()
    has_counts = "counts" in found or not layout.keys().isdisjoint(TALLIES)
    if not has_counts:
        found["counts"] = _counts(free, layout)
    if "weight" not in found:
        found["weight"] = _weights([field for field in free if field not in columns(found)])
    for part, own in found.items():
        if len(own) > 1:
            choices = [{part: field.name} for field in own] + [{part: None}]
            raise one_of(f"More than one column could be the {part}: {own}.", choices)
    return found


def _counts(free: list[Field], layout: Layout) -> list[Field]:
    candidates = [field for field in free if field.is_numeric]
    by_name = [field for field in called(free, "counts") if not field.is_share]
    by_name = [
        f for f in by_name if f.is_numeric or f.mostly(lambda c: re.match(r"\d+ \D+$", str(c)))
    ]
    for field in by_name:
        is_count = cells.plain(field.name).startswith("count") or (field.numbers == 1).all()
        is_short = len(field.column) < 30 and not _answers(layout, field).duplicated().any()
        if not (is_count or is_short or _is_summary(layout, field, free)):
            raise _question_on_counts(field)
    for field in [] if by_name else candidates:
        numbers = field.numbers[np.isfinite(field.numbers)]
        steps = np.unique(np.diff(numbers))
        is_varied = steps.size > 1 or (steps < -1).any()  # unlike serial numbers
        is_large = numbers.max() > 4 or numbers.size > 5 or field.is_share
        are_people = _is_whole(numbers) or field.is_share
        if not (_may_count(field) and are_people):
            continue
        is_summary = is_varied and is_large and _is_summary(layout, field, free)
        if is_summary or (len(free) == 1 and _is_bare_tally(layout, field)):
            raise _question_on_counts(field)
    return by_name


def _is_bare_tally(layout: Layout, counts: Field) -> bool:
    """Whether distinct answers stand in order of their bids, beside numbers that could count."""
    if "bid" not in layout or counts.numbers_rows or counts.hints or np.nanmin(counts.numbers) < 1:
        return False
    codes = _answers(layout, counts)
    is_sorted = (np.diff(layout["bid"][0].numbers[codes.index]) >= 0).all()
    is_distinct = len(codes) > 2 and not codes.duplicated().any()
    return bool(is_sorted and is_distinct and np.nanmax(counts.numbers) > 1)


def _question_on_counts(field: Field) -> Question:
    ignore = ("If each row is one person", {"counts": None})
    if field.is_share:
        problem = f"Column {field} may hold the share who gave each answer. If so, add a column"
        return Question(f"{problem} named count, with the number of people.", [ignore])
    problem = f"Column {field} may be the number of people who gave each answer."
    return Question(problem, [("If so", {"counts": field.name}), ignore])


def _answers(layout: Layout, counts: Field, groups: tuple[Field, ...] = ()) -> pd.DataFrame:
    """A code for the cell of each part and group, in the rows that have a count and an answer."""
    fields = [*groups, *columns({p: found for p, found in layout.items() if p != "second_bid"})]
    codes = pd.DataFrame({k: field.examined.places for k, field in enumerate(fields)})
    blanks = [field.examined.blank for field in fields[len(groups) :]]
    is_blank = np.any(blanks[:2], axis=0) if "bid" in layout else np.all(blanks, axis=0)
    return codes[np.isfinite(counts.numbers) & ~is_blank]


def _is_summary(layout: Layout, counts: Field, free: list[Field]) -> bool:
    """Whether the table lists each possible answer once, perhaps once for each group of people."""
    others = [f for f in free if not (f is counts or f.is_share or f.numbers_rows)]
    labels = [field for field in others if 1 < len(field.sample) <= len(field.column) / 3]
    personal = [field for field in others if field not in labels and len(field.sample) > 1]
    if len(personal) > 2 or any("background" in field.hints for field in personal):
        return False
    for groups in ((), *((label,) for label in labels[:10]), tuple(labels[:10])):
        codes = _answers(layout, counts, groups)
        if len(codes) < 3 or codes.duplicated().any():
            continue
        crossed = len(groups) + ("bid" in layout)
        if crossed:  # as in a cross-tabulation, most combinations must be there
            answers = len(codes.iloc[:, crossed:].drop_duplicates())
            combinations = answers * codes.iloc[:, :crossed].nunique().astype(float).prod()
            if answers > 1 and len(codes) >= max(0.6 * combinations, 4):
                return True
        else:  # a table of frequencies is sorted
            amounts = columns(layout)[0].numbers[codes.index]
            steps = np.diff(amounts[np.isfinite(amounts)])
            by_count = (np.diff(counts.numbers[codes.index]) <= 0).all()
            if (steps > 0).all() or (steps < 0).all() or by_count:
                return len(codes) < 30 or _is_whole(amounts)
    return False


def _weights(free: list[Field]) -> list[Field]:
    sure = called(free, "weight")
    unsure = [field for field in free if "perhaps_weight" in field.hints and field not in sure]
    if sure:
        return sure + unsure
    scaled = [field for field in free if _may_count(field) and _averages_one(field.numbers)]
    if len(unsure) == 1 and unsure[0] in scaled and "translated_weight" in unsure[0].hints:
        return unsure
    if unsure := [field for field in unsure if field.is_numeric] + scaled:
        raise Question(
            f"Column {unsure[0]} may hold sampling weights.",
            [("If so", {"weight": unsure[0].name}), ("To count everyone alike", {"weight": None})],
        )
    return []


def _averages_one(numbers: Array) -> bool:
    """Whether these are fractions that average 1 or add up to 1, as weights are scaled."""
    numbers = numbers[np.isfinite(numbers)]
    if _is_whole(numbers) or numbers.min() <= 0:
        return False
    is_near = abs(numbers.mean() - 1) < 0.1
    return bool((is_near and numbers.min() < 1 < numbers.max()) or abs(numbers.sum() - 1) < 0.005)
