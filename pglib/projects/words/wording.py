"""Amounts, chances and a plan's terms in words."""

import itertools
import math
from html import escape

import numpy as np

from pglib.base.quadrature import Array
from pglib.projects.rounds.replies import answers as answers
from pglib.projects.rounds.terms import Question, Terms

Sections = tuple[tuple[str, str], ...]


def rounded(amount: float) -> str:
    """An estimate, to three digits or to the cent."""
    near = round(float(f"{amount:.3g}"), 2)
    return f"{near:.1f}".replace("-", "−") if 10 <= abs(near) < 100 else exact(near)


def cents(amount: float) -> str:
    """An amount to the cent."""
    return exact(round(amount, 2))


def exact(amount: float) -> str:
    """An amount with all its digits, for the terms that bind."""
    text = f"{amount + 0.0:,.2f}" if round(amount, 2) == amount else f"{amount:,.10f}".rstrip("0")
    return text.removesuffix(".00").replace("-", "−")


def percent(share: float, digits: int = 0) -> str:
    """A share that is never rounded to all or nothing."""
    step = 10.0**-digits
    if 1e-9 < share < step / 100:
        return f"under {step:g}%"
    if 1e-9 < 1 - share < step / 100:
        return f"over {100 - step:g}%"
    return f"{round(100 * share, digits) + 0.0:g}%"


def asked(question: Question) -> str:
    """The question."""
    cutoffs = [exact(cutoff) for cutoff in question.cutoffs]
    if not cutoffs:
        return "Nobody is asked anything."
    if len(cutoffs) == 1:
        return f"“Is the project worth at least {cutoffs[0]} to you?”"
    return f"“What is the project worth to you?” Choose one answer. {choices(question, cutoffs)}."


def choices(question: Question, cutoffs: list[str]) -> str:
    """What each of several answers means, given the cutoffs as text."""
    inner = [f"at least {low} but under {high}" for low, high in itertools.pairwise(cutoffs)]
    ranges = [f"under {cutoffs[0]}", *inner, f"{cutoffs[-1]} or more"]
    pairs = zip(answers(question), ranges, strict=True)
    return "; ".join(f"{name}: {meaning}" for name, meaning in pairs)


def bill_bounds(terms: Terms) -> Array:
    """For each signal, the least and the most that its bill can be once it is in whole cents."""
    low, high = 100 * terms.extreme_bills().T
    return np.stack([np.floor(low + 1e-7), np.ceil(high - 1e-7)], axis=1) / 100


def rule(terms: Terms) -> str:
    """When the project is built."""
    question, n, quota = terms.question, terms.project.people, math.ceil(terms.quota)

    def built(chance: float) -> str:
        return (
            "built" if chance == 1 else f"built with a chance of {percent(chance, 4)}, by lottery"
        )

    if not terms.can_build:
        return "The project is not built."
    if not terms.asks:
        return f"The project is {built(terms.chance)}."
    if len(question.points) == 2:
        text = (
            f"If at least {quota:,} of the {n:,} {'answers' if terms.secret else 'signals'} say yes"
        )
    else:
        pairs = zip(answers(question), question.points, strict=True)
        text = f"Signals bring points: {', '.join(f'{p} for {a}' for a, p in pairs)}. "
        text += f"If the {n:,} signals bring at least {quota:,} points"
    text += f", the project is {built(terms.chance)}."
    if quota > terms.quota:
        text += f" At exactly {quota - 1:,} it is {built(terms.lots[0][1])}."
    return text + " With fewer it is not built."


def billing(terms: Terms) -> str:
    """What each person pays where no bill depends on a signal: in a vote, or with no question."""
    if not terms.can_build:
        return "Nobody pays anything."
    if abs(terms.fee) < 1e-9:
        return "Nobody in the group is billed."
    if terms.shares:
        part = f"pays their share, from {cents(terms.owed.min())} to {cents(terms.owed.max())}"
    else:
        part = f"{'pays' if terms.fee > 0 else 'is paid'} {cents(abs(terms.fee))}"
    return f"If it is built, each person {part}. If not, nobody pays."


def as_text(title: str, sections: Sections) -> str:
    """A title and headed paragraphs."""
    return "\n\n".join([title, *(f"{head}. {body}" for head, body in sections)])


def as_html(title: str, sections: Sections) -> str:
    """The same for a page, where everything in them stays text."""
    body = "".join(f"<p><b>{escape(head)}.</b> {escape(text)}</p>" for head, text in sections)
    style = "border-left:4px solid #9467d8;padding:0.25em 1em;max-width:46em;white-space:normal"
    return (
        f'<div class="pg-plan tex2jax_ignore mathjax_ignore" style="{style}">'
        f'<p style="font-size:1.15em"><b>{escape(title)}</b></p>{body}</div>'
    )


def page(title: str, body: str) -> bytes:
    """A page that stands alone."""
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width"><title>{escape(title)}</title>'
    )
    return f'{head}<body style="font:11pt/1.4 sans-serif">{body}</body></html>\n'.encode()
