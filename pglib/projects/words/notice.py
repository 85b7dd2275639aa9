"""The page that tells participants the terms before they answer, for readers with no mathematics.

The sentences stand in one table, so that the book's form can print the same notice.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np

from pglib.projects.rounds.terms import Terms
from pglib.projects.verdict.figures import round_up
from pglib.projects.words import wording

SMALL_PRINT = "Small print"
LONGEST_LIST = 480  # characters of a list of shares that still leaves the notice on one page
RARE = 0.02  # a smaller chance of a changed answer hides little

SENTENCES = {
    "caution no": "For the organiser: this plan misses its goal. Read the verdict before you "
    "send the notice.",
    "caution unsure": "For the organiser: this plan may miss its goal. Read the verdict before "
    "you send the notice.",
    "project": "The {people} of us are deciding whether to go ahead with this project. It costs "
    "{cost}.",
    "grant": "If it goes ahead, a funder pays {grant}.",
    "binding": "The result binds every member, whatever they answered.",
    "private": "What the project is worth to you is your own business. So nobody has to say it "
    "in front of the others, and nobody keeps a list of the true answers.",
    "vote question": "“Is the project worth at least {cutoff} to you?” That is your share of "
    "the cost. Answer yes or no.",
    "share question": "“Is the project worth at least your share of the cost to you?” Answer "
    "yes or no.",
    "one question": "“Is the project worth at least {cutoff} to you?” Answer yes or no. That "
    "amount is not your bill.",
    "many question": "“What is the project worth to you?” Choose one answer. {choices}.",
    "vote honesty": "An honest answer serves you best, whatever the others do.",
    "balanced honesty": "The bills are set so that an honest answer serves you best, if our "
    "estimate of what people want is right.",
    "pivot honesty": "The bills are set so that an honest answer serves you best.",
    "no question": "Nobody is asked anything, so you need not answer.",
    "how": "Answer on the ballot box, a tablet or laptop that the organiser brings. Choose your "
    "name, read the question and confirm.",
    "deadline": "Please answer by {deadline}.",
    "vote silence": "If you do not answer, an answer is drawn for you at random, and the result "
    "still binds you.",
    "voluntary silence": "If you do not answer, that is taken as the answer “{lowest}”, and you "
    "still get a bill.",
    "one noise": "{often}, chosen at random, your answer is switched to its opposite before it "
    "is recorded.",
    "many noise": "{often}, chosen at random, your answer is switched to another before it is "
    "recorded.",
    "signal": "What is recorded is called your signal. The organiser can see it. It is a hint of "
    "what you said, but never proof.",
    "rare noise": "A switch is so rare that the hint is a strong one.",
    "secret": "This is a secret ballot. The box keeps only the count and who has voted, so you "
    "must trust the device and whoever holds it.",
    "never": "The project does not go ahead.",
    "always": "The project goes ahead.",
    "drawn": "A lottery decides. The chance that the project goes ahead is {chance}.",
    "one rule": "If at least {quota} of the {people} {signals} say yes, {result}.",
    "many rule": "Each signal brings points: {points}. If the {people} signals bring at least "
    "{quota} points, {result}.",
    "sure": "the project goes ahead",
    "lottery": "a lottery gives the project a chance of {chance}",
    "lowered": "At exactly {lower}, a lottery gives it a chance of {lowered}.",
    "otherwise": "With fewer, it does not go ahead.",
    "vote reason": "That number is fixed in advance, as the one that we expect to serve the "
    "group best.",
    "nothing": "Nobody in the group pays anything.",
    "unbuilt": "If not, nobody pays.",
    "equal": "If it goes ahead, each member pays {fee}.",
    "paid": "If it goes ahead, each member is paid {fee}.",
    "shares": "If it goes ahead, you pay your own share: {shares}.",
    "many shares": "If it goes ahead, you pay your own share, which is shown with the question. "
    "The least is {least}.",
    "balanced": "If it goes ahead, the bills add up to {total}. Yours depends on your signal.",
    "pivot": "Your bill depends on your signal, and on whether it tips the decision. Money can "
    "change hands even if the project does not go ahead.",
    "most": "The most that you can pay is {most}.",
    "negative": "A bill can also be a payment to you, of up to {refund}. That is no reason to "
    "answer low: you could lose the project by it.",
    "risk": "With bad luck, your bill can be more than the project is worth to you.",
    "vote example": "Suppose that {count} {signals} say yes. The project goes ahead, and you pay "
    "{share} even if you said no. With only {lower}, it does not, and you pay nothing.",
    "own share": "your share",
    "example": "Suppose that {count} of the signals are “{highest}”, {rest} “{lowest}”, and the "
    "project goes ahead. Each “{highest}” {high}, and each “{lowest}” {low}.",
    "all example": "Suppose that every signal is “{highest}”, and the project goes ahead. Each "
    "member {high}.",
    "by lot": "The lottery can change these amounts.",
    "pays": "pays {amount}",
    "is paid": "is paid {amount}",
    "small noise": "An answer is kept with a chance of {kept}. So no signal is more than {odds} "
    "times as likely under one answer as under another (privacy level ε = {epsilon}).",
    "small balanced": "To check a bill, take an equal part of the total ({fee}), add the "
    "surcharge of your signal ({surcharges}), and take off the group's average surcharge.",
    "small range": "The possible bills are {ranges}.",
    "small cents": "Odd cents are drawn by lot.",
    "small fingerprint": "The code {fingerprint} is the fingerprint of these terms. Any change "
    "to them would change it, so check that you see the same code when you answer, and with "
    "the result.",
}
PAGE_STYLE = """<style>@page{margin:16mm}.pg-notice{max-width:44em;margin:auto}
@media print{.pg-caution{display:none}}</style>"""


@dataclass(frozen=True, repr=False)
class Notice:
    """Headed paragraphs, which print as text and show in a notebook as a page.

    The `caution` is for the organiser. It shows on a screen, and is left off the printed page.
    """

    title: str
    sections: wording.Sections
    caution: str = ""

    def __repr__(self) -> str:
        text = wording.as_text(self.title, self.sections)
        return f"[{self.caution}]\n\n{text}" if self.caution else text

    def _repr_html_(self) -> str:
        parts = [f'<p style="font-size:1.6em;margin:.3em 0"><b>{escape(self.title)}</b></p>']
        if self.caution:
            style = "border:2px solid #d55e00;padding:.5em"
            note = f"<b>{escape(self.caution)}</b> This box is not printed."
            parts.insert(0, f'<p class="pg-caution" style="{style}">{note}</p>')
        for head, text in self.sections:
            small = "font-size:.8em;border-top:1px solid;padding-top:.6em"
            style = f"margin:.7em 0;{small if head == SMALL_PRINT else ''}"
            parts.append(f'<p style="{style}"><b>{escape(head)}.</b> {escape(text)}</p>')
        classes = "pg-plan pg-notice tex2jax_ignore mathjax_ignore"
        style = "max-width:44em;white-space:normal;overflow-wrap:anywhere"
        return f'<div class="{classes}" style="{style}">{"".join(parts)}</div>'


@dataclass(frozen=True)
class Writer:
    """Writes the notice of some terms. See `Plan.notice` for the fields."""

    terms: Terms
    fingerprint: str
    currency: str
    deadline: str
    how: str

    def notice(self, title: str, verdict: str) -> Notice:
        """The sections that these terms need, marked unless the verdict is yes."""
        terms = self.terms
        asks = terms.asks and bool(terms.lots)
        sections = {
            "What we are deciding": self._project(),
            "Why in private": [_say("private")] if asks else [],
            "The question": self._question() if asks else [_say("no question")],
            "How to answer": self._answering() if asks else [],
            "Your privacy": self._privacy() if asks else [],
            "How it is decided": self._rule(),
            "What you pay": self._paying(),
            "An example": [self._example()] if asks else [],
            SMALL_PRINT: self._small_print(asks),
        }
        written = tuple((head, text) for head, part in sections.items() if (text := " ".join(part)))
        return Notice(title, written, SENTENCES.get(f"caution {verdict}", ""))

    def _money(self, amount: float, digits: int = 2) -> str:
        """An amount with its currency. A code such as CHF stands a space away."""
        gap = "\N{NO-BREAK SPACE}" if self.currency[-1:].isalpha() else ""
        rounded = round(float(amount), digits)
        return f"{'−' if rounded < 0 else ''}{self.currency}{gap}{wording.exact(abs(rounded))}"

    def _project(self) -> Iterator[str]:
        terms, project = self.terms, self.terms.project
        yield _say("project", people=project.people, cost=self._money(project.cost))
        if terms.balanced and terms.can_build and terms.grant:
            yield _say("grant", grant=self._money(terms.grant))
        if project.binding:
            yield _say("binding")

    def _question(self) -> Iterator[str]:
        terms = self.terms
        if terms.project.binding:
            kind = "share question" if terms.shares else "vote question"
            yield _say(kind, cutoff=self._money(terms.fee))
            yield _say("vote honesty")
            return
        cutoffs = [self._money(cutoff, 10) for cutoff in terms.question.cutoffs]
        if len(cutoffs) == 1:
            yield _say("one question", cutoff=cutoffs[0])
        else:
            yield _say("many question", choices=wording.choices(terms.question, cutoffs))
        yield _say(f"{terms.project.payments} honesty")

    def _answering(self) -> Iterator[str]:
        how = self.how or _say("how")
        yield how if how.endswith((".", "!", "?")) else f"{how}."
        yield _say("deadline", deadline=self.deadline.rstrip(".") or "_" * 24)
        kind = "vote" if self.terms.project.binding else "voluntary"
        yield _say(f"{kind} silence", lowest=wording.answers(self.terms.question)[0])

    def _privacy(self) -> Iterator[str]:
        question = self.terms.question
        if self.terms.secret:
            yield _say("secret")
            return
        switched = question.table[0, 1:].sum()
        yield _say(
            "one noise" if len(question.points) == 2 else "many noise", often=often(switched)
        )
        yield _say("signal")
        if switched < RARE:
            yield _say("rare noise")

    def _rule(self) -> Iterator[str]:
        terms, question, quota = self.terms, self.terms.question, math.ceil(self.terms.quota)
        is_sure, chance = terms.chance == 1, wording.percent(terms.chance, 4)
        if not terms.can_build:
            yield _say("never")
            return
        if not terms.asks:
            yield _say("always" if is_sure else "drawn", chance=chance)
            return
        pairs = zip(wording.answers(question), question.points, strict=True)
        yield _say(
            "one rule" if len(question.points) == 2 else "many rule",
            points=", ".join(f"{points} for {name}" for name, points in pairs),
            quota=quota,
            people=terms.project.people,
            signals=self._signals,
            result=_say("sure" if is_sure else "lottery", chance=chance),
        )
        if quota > terms.quota:
            yield _say("lowered", lower=quota - 1, lowered=wording.percent(terms.lots[0][1], 4))
        yield _say("otherwise")
        if terms.project.binding:
            yield _say("vote reason")

    @property
    def _signals(self) -> str:
        return "votes" if self.terms.secret else "signals"

    def _paying(self) -> Iterator[str]:
        terms = self.terms
        bounds = wording.bill_bounds(terms)
        if not terms.can_build or not bounds.any():
            yield _say("nothing")
            return
        by_signal = terms.asks and not terms.project.binding
        if terms.shares:
            yield self._shares()
        elif not by_signal:
            yield _say("equal" if terms.fee > 0 else "paid", fee=self._money(abs(terms.fee)))
        elif terms.balanced:
            yield _say("balanced", total=self._money(terms.project.cost - terms.grant))
        if terms.asks or terms.chance < 1:
            yield _say("unbuilt" if terms.balanced else "pivot")
        yield _say("most", most=self._money(max(bounds.max(), 0)))
        if by_signal and bounds.min() < 0:
            yield _say("negative", refund=self._money(-bounds.min()))
        if by_signal:
            yield _say("risk")

    def _shares(self) -> str:
        """Each share with those who owe it, if the list is short enough."""
        owing: dict[int, list[str]] = {}
        for cents, name in zip(self.terms.shares, self.terms.project.names, strict=True):
            owing.setdefault(cents, []).append(name)
        listed = "; ".join(
            f"{self._money(cents / 100)} for {', '.join(owing[cents])}" for cents in sorted(owing)
        )
        if len(listed) <= LONGEST_LIST:
            return _say("shares", shares=listed)
        return _say("many shares", least=self._money(self.terms.owed.min()))

    def _example(self) -> str:
        """A round that just reaches the quota, with only the highest and the lowest signal."""
        terms, n, points = self.terms, self.terms.project.people, self.terms.question.points
        count = min(max(math.ceil(terms.quota / points[-1]), 1), n)
        if terms.project.binding:
            share = _say("own share") if terms.shares else self._money(terms.fee)
            return _say(
                "vote example", count=count, lower=count - 1, signals=self._signals, share=share
            )
        ends = np.array([0, len(points) - 1])
        surcharges = np.array(terms.surcharges)[ends]
        others_points = count * points[-1] - np.array(points)[ends]
        others_surcharges = surcharges @ [n - count, count] - surcharges
        likeliest_quota, _ = max(terms.lots, key=lambda lot: lot[1])
        _, bills = terms.bills(ends, others_points, others_surcharges, likeliest_quota)
        low, high = (
            _say("pays" if bill > -0.005 else "is paid", amount=self._money(abs(bill)))
            for bill in bills
        )
        lowest, *_, highest = wording.answers(terms.question)
        facts = {"lowest": lowest, "highest": highest, "low": low, "high": high}
        text = _say("example" if count < n else "all example", count=count, rest=n - count, **facts)
        return text if terms.balanced or len(terms.lots) == 1 else f"{text} {_say('by lot')}"

    def _small_print(self, asks: bool) -> Iterator[str]:
        terms, question = self.terms, self.terms.question
        names = wording.answers(question)
        if asks and not terms.secret:
            kept = wording.percent(question.table[0, 0], 2)
            odds = wording.rounded(round_up(math.exp(question.epsilon), 3))
            yield _say("small noise", kept=kept, odds=odds, epsilon=f"{question.epsilon:g}")
        if asks and not terms.project.binding:
            if terms.balanced:
                pairs = zip(terms.surcharges, names, strict=True)
                listed = ", ".join(f"{self._money(charge)} for “{name}”" for charge, name in pairs)
                yield _say("small balanced", fee=self._money(terms.fee), surcharges=listed)
            ranges = "; ".join(
                f"{self._money(low)} to {self._money(high)} for “{name}”"
                for name, (low, high) in zip(names, wording.bill_bounds(terms), strict=True)
            )
            yield _say("small range", ranges=ranges)
        if terms.can_build and np.ptp(wording.bill_bounds(terms)) and not terms.shares:
            yield _say("small cents")
        yield _say("small fingerprint", fingerprint=self.fingerprint)


def often(chance: float) -> str:
    """A chance as a count.

    >>> often(0.119), often(0.378)
    ('About 1 time in 8', 'About 38 times in 100')
    """
    if chance > 0.2:
        return f"About {round(100 * chance)} times in 100"
    return f"About 1 time in {float(f'{round(1 / chance):.2g}'):,.0f}"


def _say(sentence: str, **facts: object) -> str:
    grouped = {name: f"{fact:,}" if isinstance(fact, int) else fact for name, fact in facts.items()}
    return SENTENCES[sentence].format(**grouped)
