"""A verdict in words, for the analyst: its reason, its price and what could change it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from pglib.base.quadrature import Array
from pglib.projects.rounds.terms import Terms
from pglib.projects.words import wording
from pglib.projects.words.wording import Sections, cents, exact, percent, rounded

Figures = Mapping[str, Array]
TITLES = {
    "yes": "Yes: the project can be financed.",
    "no": "No: the project cannot be financed as it stands.",
    "unsure": "Unsure: the survey does not settle it.",
}


@dataclass(frozen=True)
class Evidence:
    """What the verdict rests on. With no `respondents` it is a prior, which may have been `fitted`.

    `means` has the mean value at each end of each doubt. `least` has the mean value and the plan's
    efficiency if each value is the least that its answer allows. `then` and `doubts` are the
    outcome once the survey is large enough to end the sampling error.
    """

    respondents: int = 0
    fitted: bool = False
    few: bool = False
    p_value: float = 1.0
    highest_bid: float = math.nan
    means: Mapping[str, float] = field(default_factory=dict)
    least: Figures = field(default_factory=dict)
    then: str = ""
    doubts: tuple[str, ...] = ()


def explain(verdict: str, terms: Terms, figures: Figures, evidence: Evidence) -> Sections:
    """Headed paragraphs. Each figure is an estimate, then the ends of its range if it has one."""
    asks = bool(terms.question.cutoffs)
    noise = f"Noise at ε = {terms.project.epsilon:g} turns each answer into a signal."
    question = f"Ask {wording.asked(terms.question)} {noise}" if asks else "Ask nothing."
    sections = {
        "Why not": _reasons(terms, figures) if verdict == "no" else [],
        "What would settle it": _settling(figures, evidence) if verdict == "unsure" else [],
        "Subsidy": _subsidy(terms, figures) if verdict != "yes" else [],
        "The plan" if verdict == "yes" else "The closest plan": [question, wording.rule(terms)],
        "Outlook": _outlook(terms, figures, evidence),
        "Caution": _caution(terms, evidence) if verdict == "yes" else [],
        "Against asking nothing": _unasked(figures, asks),
        "Who pays": _paying(terms, figures) if terms.lots else [],
        "Who can lose": _losing(figures) if terms.lots else [],
        "Honesty": _honesty(terms, figures, evidence) if asks else [],
        "Basis": _basis(terms, figures, evidence),
    }
    return tuple((head, text) for head, part in sections.items() if (text := " ".join(part)))


def _span(figure: Array, show: Callable[[float], str]) -> str:
    estimate, low, high = map(show, figure.tolist())
    if low == high:
        return estimate
    return f"{estimate} (up to {high})" if "under" in low else f"{estimate} ({low} to {high})"


def _reached(efficiency: float) -> str:
    """Rounded down, so that a plan that just misses the goal does not seem to meet it."""
    return percent(math.floor(1000 * efficiency + 1e-6) / 1000, 1)


def _outlook(terms: Terms, figures: Figures, evidence: Evidence) -> Iterator[str]:
    project = terms.project
    yield (
        f"The project is worth {_span(figures['mean_value'], rounded)} to the average person, and "
        f"costs {cents(project.share)} a head."
    )
    if terms.lots:
        yield (
            f"The plan builds it with a chance of {_span(figures['build_probability'], percent)}. "
            f"Its expected gain is {_span(figures['welfare'], rounded)}, which is "
            f"{_span(figures['efficiency'], _reached)} of the possible gain. Your goal is "
            f"{percent(project.goal, 1)}."
        )
    if terms.lots and evidence.respondents:
        share = figures["confidence"][0]
        part = {0: "none", 1: "all"}.get(share, percent(math.floor(100 * share) / 100 or share))
        yield f"It meets that goal within the subsidy in {part} of the plausible populations."
    if evidence.doubts:
        yield "These figures lean on the Beta's guess."


def _caution(terms: Terms, evidence: Evidence) -> Iterator[str]:
    least = evidence.least
    if least and least["efficiency"][1] < terms.project.goal - 1e-9:
        yield (
            "This supposes that values spread between the bids, as the fitted Beta suggests. If "
            "every value were the least that its answer allows, the mean would be only "
            f"{_span(least['mean_value'], rounded)}, and the plan would reach "
            f"{_span(least['efficiency'], _reached)} of the possible gain. More bids would narrow "
            "that gap."
        )


def _reasons(terms: Terms, figures: Figures) -> Iterator[str]:
    project = terms.project
    if project.share >= project.ceiling:
        yield "Nobody values the project above their share of the cost."
        return
    if poor := figures["mean_value"][0] < project.share:
        yield "On average the project is worth less than it costs."
    if figures["estimated_subsidy"][0] > project.subsidy:
        yield (
            "People can ride free: each can answer low and hope that the others get it built. So a "
            "voluntary plan can charge only part of what it is worth, and the larger the group, "
            "the smaller that part. The funder must pay the rest."
        )
    elif poor:
        yield (
            "It pays only in the odd group that likes it more, and noisy signals cannot pick out "
            "such a group well enough."
        )
    else:
        yield (
            "It is a close call whether the project is worth its cost, and no question that was "
            "tried makes that call well enough. Raise ε, or lower the cost or the goal."
        )


def _settling(figures: Figures, evidence: Evidence) -> Iterator[str]:
    more = figures["more_respondents"][0]
    means = {name: rounded(mean) for name, mean in evidence.means.items()}
    if evidence.few:
        yield "Fewer than 30 respondents, allowing for any weights, are too few for a verdict."
    if more > 0:
        result = "end the sampling doubt" if evidence.doubts else f"make it a {evidence.then}"
        yield f"About {more:,.0f} more respondents would {result}, if they answer like the others."
    elif not evidence.doubts:
        yield (
            "A hundred times as many respondents would not settle it at these bids. Add bids "
            "between them, or move the goal or the subsidy."
        )
    if "ceiling" in evidence.doubts:
        yield (
            "The verdict turns on the ceiling. The survey stops at "
            f"{exact(evidence.highest_bid)}, so the fitted Beta only guesses how far values go "
            f"beyond that. The mean value is {means['low ceiling']} if none does, and "
            f"{means['high ceiling']} if their range is doubled. Ask some people a higher bid."
        )
    if "fit" in evidence.doubts:
        yield (
            "The verdict turns on the fit. The fitted Beta guesses where values lie between the "
            f"bids, and it cannot be trusted here. The mean value is {means['low fit']} if each "
            f"lies at the bid below it, and {means['high fit']} if at the bid above. Add bids "
            "between those that you have."
        )


def _subsidy(terms: Terms, figures: Figures) -> Iterator[str]:
    project = terms.project
    enough, needed = figures["sufficient_subsidy"][0], figures["estimated_subsidy"][0]
    if not math.isnan(enough):
        yield f"A subsidy of {exact(enough)} would make it a yes."
    elif math.isnan(needed):
        yield "No subsidy would make it a yes on its own."
    else:
        if needed > project.subsidy:
            yield f"If the estimate were exact, the goal would take a subsidy of {exact(needed)}."
        yield "Without a better survey, no subsidy would make it a yes."
    if project.floor < 0 and not math.isnan(needed):
        yield (
            f"Someone may dislike the project by as much as {cents(-project.floor)}, and must be "
            "compensated. Anyone can claim to be that person, so building it for certain takes "
            f"{cents(project.cost - project.people * project.floor)}, which is more than its cost."
        )


def _unasked(figures: Figures, asks: bool) -> Iterator[str]:
    if not asks:
        yield "No question gains enough to be worth asking, and asking nothing reveals nothing."
    elif figures["unasked_build_probability"][0] == 0:
        yield "With no question the project would not be built, and nothing would be gained."
    else:
        yield (
            "With no question you could build it with a chance of "
            f"{percent(figures['unasked_build_probability'][0])}, and reach "
            f"{_span(figures['unasked_efficiency'], _reached)} of the possible gain."
        )


def _paying(terms: Terms, figures: Figures) -> Iterator[str]:
    names, subsidy = wording.answers(terms.question), terms.project.subsidy
    if len(names) == 1:
        yield wording.billing(terms)
    else:
        pairs = zip(names, figures["mean_bill"].T, strict=True)
        bills = "; ".join(f"{_span(bill, rounded)} for “{name}”" for name, bill in pairs)
        yield f"If it is built, the mean bill for each signal is {bills}."
        if figures["smallest_bill"][0] < 0:
            yield "A negative bill is paid out."
    mean = _span(figures["expected_subsidy"], rounded)
    if not terms.balanced:
        yield (
            f"The funder can expect to pay {_span(figures['funder_if_built'], rounded)} if it is "
            f"built, and {_span(figures['funder_if_unbuilt'], rounded)} if not. That is {mean} on "
            f"average. Your subsidy of {cents(subsidy)} limits only this average, and one round "
            "can cost far more."
        )
        return
    yield f"The funder pays {exact(terms.grant)} if it is built, and nothing if not."
    if terms.grant > subsidy:
        yield (
            f"That is more than your subsidy of {cents(subsidy)}, which limits only the average "
            f"over both outcomes. This average is {mean}."
        )


def _losing(figures: Figures) -> Iterator[str]:
    if (largest := figures["largest_loss"][0]) < 0.005:
        yield "Nobody is billed more than the project is worth to them."
        return
    yield (
        f"If it is built, {_span(figures['losing_share'], percent)} of people are billed more than "
        f"it is worth to them. The worst case is a loss of {cents(largest)}, for someone with the "
        "lowest value whose signal came out high. No honest person loses on average."
    )
    if (expected := figures["expected_loss"][2]) >= 0.005:
        yield f"If the estimate is off, some could lose up to {rounded(expected)} on average."


def _honesty(terms: Terms, figures: Figures, evidence: Evidence) -> Iterator[str]:
    if not terms.balanced:
        yield "With pivot payments an honest answer is best, even if the prior is off."
        return
    yield "An honest answer is best for anyone who believes the estimate of people's values."
    if evidence.respondents:
        yield (
            "If that is off within the survey's error, and people know better, as many as "
            f"{percent(figures['lying_share'][2])} of them could gain by lying, though none by "
            f"more than {rounded(figures['lying_gain'][2])}. The figures here suppose honesty."
        )
    else:
        yield "If the prior is off, and people know better, some can gain by lying."
    yield 'payments="pivot" removes that risk, but can move money even when nothing is built.'


def _basis(terms: Terms, figures: Figures, evidence: Evidence) -> Iterator[str]:
    project = terms.project
    if not evidence.respondents:
        yield "The prior is taken as known, so no figure allows for an error in it."
        if evidence.fitted:
            yield "It was fitted to answers: pass the Survey itself to allow for their error."
        return
    yield (
        f"{evidence.respondents:,} respondents, with values taken to lie between "
        f"{exact(project.floor)} and {exact(project.ceiling)}. The plausible populations are those "
        "that could have given their answers, and a range in brackets holds nine in ten of them. "
        "That allows for sampling error, but not for a biased sample or careless answers."
    )
    if not evidence.p_value >= 0.01:
        untested = "There are too few bids or answers to test the fit of a Beta"
        fit = untested if math.isnan(evidence.p_value) else "A Beta is a poor fit to these answers"
        yield f"{fit}, so a yes or a no must hold wherever the answers allow values to lie."
