"""Seeded surveys whose answers are known: clean ones, and ones with a spreadsheet's habits."""

import csv
import io
import math
from collections import Counter

import numpy as np
from survey_files import workbook

LAYOUTS = [
    "one bid",
    "two bids",
    "counts",
    "long counts",
    "intervals",
    "amounts",
    "bands",
    "ladder",
]
WORDS = [
    # The names of the bid, the answer, the amount, a count and a total; then yes and no.
    ("bid", "answer", "wtp", "count", "Total", "yes", "no"),
    ("Price", "Would you pay it?", "How much would you pay?", "Households", "Sum", "Yes", "No"),
    ("Betrag", "Antwort", "Zahlungsbereitschaft", "Anzahl", "Summe", "Ja", "Nein"),
    ("Prix", "Réponse", "Montant", "Effectif", "Somme", "Oui", "Non"),
    ("Precio", "Respuesta", "Disposición a pagar", "Hogares", "Suma", "Sí", "No"),
    ("bid", "answer", "wtp", "Kaya", "Jumla", "yes", "no"),
    ("Cena", "Odpowiedź", "Kwota", "Liczba", "Razem", "Tak", "Nie"),
]


def answers(layout, size, generator, words=WORDS[0]):
    """The columns of a survey, and each person's interval."""
    bid_name, answer_name, amount_name, count_name, _, yes, no = words
    value = generator.choice([20, 60, 300]) * generator.lognormal(
        0, generator.uniform(0.4, 1.3), size
    )
    steps = np.unique(
        5 * np.ceil(np.quantile(value, np.linspace(0.1, 0.9, generator.integers(3, 8))) / 5)
    ).astype(int)
    steps = np.union1d(steps, [steps[-1] + 20]).tolist()
    bids = generator.permutation(np.resize(steps, size))
    said = value >= bids
    if layout == "amounts":
        grid = generator.choice([0.01, 1, 5, 10])
        stated = np.round(
            grid * np.round(value / grid) * (generator.random(size) > generator.choice([0, 0.2])), 2
        )
        return {amount_name: stated.tolist()}, [(x, x) for x in stated]
    if layout in ("intervals", "bands", "ladder"):
        edges = [-math.inf if layout == "ladder" else 0, *steps, math.inf]
        known = [(edges[k], edges[k + 1]) for k in np.searchsorted(steps, value, "right")]
        if layout == "ladder":
            return {
                f"Would you pay ${b}?": np.where(value >= b, yes, no).tolist() for b in steps
            }, known
        if layout == "bands":
            return {
                amount_name: [f"${a} - ${b}" if b < math.inf else f"${a}+" for a, b in known]
            }, known
        return {
            "lower": [a for a, _ in known],
            "upper": [b if b < math.inf else "" for _, b in known],
        }, known
    known = [(b, math.inf) if s else (-math.inf, b) for b, s in zip(bids, said, strict=True)]
    if layout == "counts":
        tally = [[int((said[bids == b] == side).sum()) for b in steps] for side in (True, False)]
        return {bid_name: steps, yes: tally[0], no: tally[1]}, known
    columns = {bid_name: bids.tolist(), answer_name: np.where(said, yes, no).tolist()}
    if layout == "long counts":
        tally = sorted(Counter(zip(*columns.values(), strict=True)).items())
        columns = {bid_name: [b for (b, _), _ in tally], answer_name: [a for (_, a), _ in tally]}
        return columns | {count_name: [n for _, n in tally]}, known
    if layout == "two bids":
        second = np.where(said, 2 * bids, bids / 2)
        again = value >= second
        columns = dict(zip(("bid1", "answer1"), columns.values(), strict=True))
        columns |= {"bid2": second.tolist(), "answer2": np.where(again, yes, no).tolist()}
        known = [
            (max(a, b), c) if s else (a, min(c, b))
            for (a, c), b, s in zip(known, second, again, strict=True)
        ]
    return columns, known


def background(size, generator):
    """Some columns that stand beside the answers, under names that the reader may not know."""
    columns = {
        "id": list(range(1, size + 1)),
        "name": [f"Person {k}" for k in generator.permutation(size)],
        "village": generator.choice(["North", "South", "Hill"], size).tolist(),
        "umri": generator.integers(18, 90, size).tolist(),
        "rooms": generator.integers(1, 7, size).tolist(),
        "female": generator.integers(0, 2, size).tolist(),
        "income": generator.lognormal(7, 1, size).round(2).tolist(),
        "Do you own a car?": generator.choice(["Yes", "No"], size).tolist(),
        "remark": generator.choice(
            ["", "too dear", "good idea"], size, p=[0.9, 0.05, 0.05]
        ).tolist(),
    }
    return {name: column for name, column in columns.items() if generator.random() < 0.3}


def as_text(rows, separator=","):
    file = io.StringIO()
    csv.writer(file, delimiter=separator).writerows(rows)
    return file.getvalue().encode()


def clean(seed):
    """A file of 30 people or more with nothing odd in it, and their intervals."""
    generator = np.random.default_rng(seed)
    layout, size = LAYOUTS[seed % len(LAYOUTS)], int(generator.choice([30, 30, 40, 60, 100, 300]))
    columns, known = answers(layout, size, generator)
    if "counts" not in layout:
        columns = background(size, generator) | columns
    return as_text([list(columns), *zip(*columns.values(), strict=True)]), known


def messy(seed):
    """A file with features that invite a misreading, mixed at random, and its intervals."""
    generator = np.random.default_rng(seed)

    def chance(p):
        return generator.random() < p

    layout, words = LAYOUTS[seed % len(LAYOUTS)], WORDS[generator.integers(len(WORDS))]
    size = int(generator.choice([12, 30, 80]))
    columns, known = answers(layout, size, generator, words)
    first, total, yes, no = next(iter(columns)), *words[-3:]
    if layout == "counts":
        asked = np.add(columns[yes], columns[no])
        if chance(0.4):
            shares = np.round(100 * np.array(columns.pop(yes)) / np.maximum(asked, 1), 1)
            del columns[no]
            columns |= {f"{yes} (%)": shares.tolist(), "Respondents": asked.tolist()}
        elif chance(0.6):
            columns[generator.choice(["Refused", "Don't know", "Sijui"])] = [2] * asked.size
            columns["Asked"] = (asked + 2).tolist()
            if chance(0.5):
                del columns[no]
    if layout == "one bid" and chance(0.4):
        grades = {
            yes: [f"{yes}, definitely", f"Probably {yes}"],
            no: [f"{no}, never", f"Probably {no}"],
        }
        columns[words[1]] = [str(generator.choice(grades[said])) for said in columns[words[1]]]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    header = list(columns)
    if layout == "amounts" and chance(0.4):
        for code in generator.choice([-99, -88, -1, 88888, 99997, 99999], generator.integers(1, 4)):
            rows.insert(generator.integers(len(rows)), [int(code)])
    numeric = [k for k, cell in enumerate(rows[0]) if not isinstance(cell, str)]
    if "counts" not in layout:
        more = background(len(rows), generator)
        if chance(0.2):
            more = {
                "flat": [f"{generator.choice(['A', '#'])} {k}" for k in range(len(rows))]
            } | more
        header = [*more, *header]
        rows = [[*(column[k] for column in more.values()), *row] for k, row in enumerate(rows)]
        numeric = [k + len(more) for k in numeric]
    place = header.index(first)

    def summary(part, label, statistic):
        row = [label if place else "", *[""] * (len(header) - 1)]
        for k in numeric:
            row[k] = round(float(statistic([own[k] for own in part if own[k] != ""] or [0])), 2)
        if "counts" in layout and chance(0.7):
            row[0] = label
        return row

    if layout in ("amounts", "intervals", "counts", "long counts") and "Respondents" not in header:
        everyone, half = list(rows), len(rows) // 2
        if "counts" not in layout and chance(0.3):
            groups = (everyone[:half], everyone[half:])
            rows = [
                r for k, g in enumerate(groups) for r in (*g, summary(g, f"{total} {k + 1}", sum))
            ]
        if chance(0.4):
            rows.append(summary(everyone, generator.choice([total, ""]), sum))
    if layout in ("one bid", "counts") and chance(0.3):
        for row in rows:
            if not isinstance(row[place], str):
                row[place] = "Rp " + f"{1000 * row[place]:,.0f}".replace(",", ".")
        known = [(1000 * a, 1000 * b) for a, b in known]
    rows = [*([["Survey of 2024"], []] if chance(0.3) else []), header, *rows]
    if chance(0.15):
        codebook = [["variable", "value"], *([name, 1] for name in header), ["other", 2]]
        return workbook(Codebook=codebook, Data=rows), known
    return as_text(rows, generator.choice([",", ";", "\t"])), known
