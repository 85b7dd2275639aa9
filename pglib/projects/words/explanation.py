"""A plan in words, for the organiser: a recommendation, the options, the verdict and its detail."""

import math
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from pglib.projects.rounds.terms import Terms
from pglib.projects.verdict.figures import Figures, at_the_least
from pglib.projects.verdict.options import Option
from pglib.projects.verdict.populations import ROUNDING
from pglib.projects.verdict.study import POOR_FIT, Study
from pglib.projects.verdict.vote import SILENT
from pglib.projects.words import advice, comparison, recommendation, wording
from pglib.projects.words.ranges import reached, span
from pglib.projects.words.wording import Sections, cents, exact, percent, rounded

# A plan of format 1 stores no line for its verdict, and shows one of these.
TITLES = {
    "yes": "Yes: the project can be financed.",
    "no": "No: the project cannot be financed as it stands.",
    "unsure": "Unsure: the survey does not settle it.",
}
VOLUNTARY_TITLES = TITLES | {
    "no": "No: the project cannot be financed by a voluntary plan, as it stands."
}
VOTE_TITLES = {
    "yes": "Yes: the plan meets your goal.",
    "no": "No: the plan falls short of your goal, whatever its quota.",
    "unsure": "Unsure: the survey does not settle whether the plan meets your goal.",
}
OPENING = ("Recommendation", "Why", "Take care")  # the sections that stand above the options


def explain(study: Study, figures: Figures) -> Sections:
    """Headed paragraphs, of which the first are the recommendation."""
    terms, verdict, binding = study.terms, study.verdict, study.project.binding
    may_build = figures["build_probability"][2] > 0
    sections: dict[str, Iterable[str]] = {
        "Recommendation": [recommendation.headline(study)],
        "Why": recommendation.reasons(study),
        "Take care": recommendation.warnings(study),
    }
    if verdict == "no":
        sections["Why not"] = advice.why_not(study, figures)
    if verdict == "unsure":
        sections["What to do now"] = advice.what_to_do_now(study, figures)
        sections["What would settle it"] = advice.what_would_settle_it(study, figures)
    if verdict != "yes" and not binding:
        sections["Subsidy"] = advice.subsidy(study, figures)
    sections["The plan" if verdict == "yes" or binding else "The closest plan"] = _plan(terms)
    if may_build:
        sections["Outlook"] = _outlook(study, figures)
    if study.survey is not None and (verdict == "yes" or (binding and may_build)):
        sections["Caution"] = _caution(study)
    if not binding:
        heading = "Against asking nothing" if terms.asks else "Why no question"
        sections[heading] = _unasked(study, figures)
    if may_build:
        sections["Who pays"] = _paying(study, figures)
        sections["Who can lose"] = _losing(terms, figures)
    if terms.asks and binding:
        sections["Honesty"] = _honesty_in_a_vote(terms, figures)
        sections["Silence"] = _silence(figures)
    elif terms.asks:
        sections["Honesty"] = _honesty(study, figures)
        sections["Who draws the noise"] = _skipping(figures)
    sections["Basis"] = _basis(study)
    return tuple((head, text) for head, part in sections.items() if (text := " ".join(part)))


def as_text(verdict: str, terms: Terms, sections: Sections, options: tuple[Any, ...]) -> str:
    """The recommendation and the options, if the plan has them, and then the verdict."""
    opening, detail = _divided(sections)
    paragraphs = [f"{head}. {text}" for head, text in opening]
    if rows := [Option(*row) for row in options]:
        paragraphs += [comparison.table_text(rows), comparison.key(rows)]
    return "\n\n".join([*paragraphs, wording.as_text(_title(verdict, terms), detail)])


def as_html(verdict: str, terms: Terms, sections: Sections, options: tuple[Any, ...]) -> str:
    """The same for a page, with a picture of the options, and with the detail folded."""
    opening, detail = _divided(sections)
    title = _title(verdict, terms)
    if not opening:
        return wording.as_html(title, detail)

    def paragraphs(part: Sections) -> str:
        return "".join(f"<p><b>{escape(head)}.</b> {escape(text)}</p>" for head, text in part)

    body = f'<p style="font-size:1.15em"><b>Recommendation. {escape(opening[0][1])}</b></p>'
    body += paragraphs(opening[1:])
    if rows := [Option(*row) for row in options]:
        body += comparison.table_html(rows) + comparison.picture(rows)
        body += f'<p style="font-size:0.9em">{escape(comparison.key(rows))}</p>'
    kind = "vote" if terms.project.binding else "voluntary plan"
    summary = f'<summary style="cursor:pointer">The {kind} in detail. <b>{title}</b></summary>'
    body += f"<details>{summary}{paragraphs(detail)}</details>"
    style = "border-left:4px solid #9467d8;padding:0.25em 1em;max-width:46em;white-space:normal"
    return f'<div class="pg-plan tex2jax_ignore mathjax_ignore" style="{style}">{body}</div>'


def _divided(sections: Sections) -> tuple[Sections, Sections]:
    opening = tuple(section for section in sections if section[0] in OPENING)
    return opening, tuple(section for section in sections if section[0] not in OPENING)


def _title(verdict: str, terms: Terms) -> str:
    if terms.version == 1:
        return TITLES[verdict]
    return (VOTE_TITLES if terms.project.binding else VOLUNTARY_TITLES)[verdict]


def _plan(terms: Terms) -> Iterator[str]:
    if not terms.asks:
        yield "Ask nothing."
    elif terms.shares:
        yield "Ask each member “Is the project worth at least your share to you?”"
    elif terms.project.binding:
        yield f"Ask “Is the project worth at least your share of {cents(terms.fee)} to you?”"
    else:
        yield f"Ask {wording.asked(terms.question)}"
    if terms.asks and not terms.secret:
        yield f"Noise at ε = {terms.project.epsilon:g} turns each answer into a signal."
    yield wording.rule(terms)


def _outlook(study: Study, figures: Figures) -> Iterator[str]:
    terms = study.terms
    chance = span(figures["build_probability"], percent)
    if terms.asks and (terms.chance < 1 or len(terms.lots) > 1):
        yield f"Allowing for both the signals and the lottery, the chance of building is {chance}."
    elif terms.asks:
        yield f"The chance of building is {chance}."
    yield (
        f"The plan's expected gain is {span(figures['welfare'])}, which is "
        f"{span(figures['efficiency'], reached)} of the possible gain: that of a planner who knew "
        f"every value. Your goal is {percent(terms.project.goal, 1)}."
    )
    if study.survey is None:
        return
    within = "" if terms.project.binding else " within the subsidy"
    part = advice.part_of(figures["confidence"][0])
    yield f"It meets that goal{within} in {part} of the plausible populations."
    then = study.settling[1]
    if then.turns_on or then.influential:
        yield "But they all lean on the fitted Beta's guess, and a verdict must hold without it."


def _caution(study: Study) -> Iterator[str]:
    least = at_the_least(study)
    if study.verdict == "yes" and least["efficiency"][1] < study.project.goal - ROUNDING:
        result = f"reach {span(least['efficiency'], reached)} of the possible gain"
    elif least["welfare"][0] < -study.margin and study.outlook["welfare"][0] > 0:
        result = f"lose {rounded(-least['welfare'][0])}"
    else:
        return
    yield (
        "This supposes that values spread between the bids, as the fitted Beta suggests. If every "
        "value were the least that its answer allows, the mean would be only "
        f"{span(least['mean_value'])}, and the plan would {result}. More bids would narrow that "
        "gap."
    )


def _unasked(study: Study, figures: Figures) -> Iterator[str]:
    if not study.terms.asks:
        yield "No question gains enough to be worth asking, and asking nothing reveals nothing."
        return
    if figures["unasked_build_probability"][0] == 0:
        yield "With no question the project would not be built, and nothing would be gained."
        return
    yield (
        "With no question you could build it with a chance of "
        f"{percent(figures['unasked_build_probability'][0])}, and reach "
        f"{span(figures['unasked_efficiency'], reached)} of the possible gain."
    )
    if figures["unasked_efficiency"][0] <= figures["efficiency"][0]:
        return
    yield "That is more if the estimate is right, but the question is safer if it is wrong."
    if study.verdict == "yes":
        asked, unasked = map(reached, study.voluntary.assured)
        yield (
            f"In 97% of the plausible populations, whatever the ceiling, it reaches at least "
            f"{asked}, where asking nothing is sure of only {unasked}."
        )


def _paying(study: Study, figures: Figures) -> Iterator[str]:
    terms, subsidy = study.terms, study.project.subsidy
    if terms.project.binding:
        yield f"If it is built, {recommendation.shares(study)}. If not, nobody pays."
        yield "No bill depends on an answer."
        return
    if terms.asks:
        pairs = zip(wording.answers(terms.question), figures["mean_bill"].T, strict=True)
        bills = "; ".join(f"{span(bill)} for “{name}”" for name, bill in pairs)
        yield f"If it is built, the mean bill for each signal is {bills}."
        if figures["smallest_bill"][0] < 0:
            yield "A negative bill is paid out."
    else:
        yield wording.billing(terms)

    def outlay(amount: float) -> str:
        """Rounding must not carry an amount over the subsidy."""
        seems_over = amount < subsidy + 0.005 and float(f"{amount:.3g}") > subsidy
        return cents(min(amount, subsidy)) if seems_over else rounded(amount)

    mean = span(figures["expected_subsidy"], outlay)
    if not terms.balanced:
        yield (
            f"The funder can expect to pay {span(figures['funder_if_built'])} if it is built, and "
            f"{span(figures['funder_if_unbuilt'])} if not. That is {mean} on average. Your subsidy "
            f"of {cents(subsidy)} limits only this average, and one round can cost far more."
        )
        return
    yield f"The funder pays {exact(terms.grant)} if it is built, and nothing if not."
    if terms.grant > subsidy:
        yield (
            f"That is more than your subsidy of {cents(subsidy)}, which limits only the average "
            f"over both outcomes. This average is {mean}."
        )
        if terms.project.max_grant is None:
            yield "To cap what is paid in any round, give max_grant."


def _losing(terms: Terms, figures: Figures) -> Iterator[str]:
    if (largest := figures["largest_loss"][0]) < 0.005:
        yield "Nobody is billed more than the project is worth to them."
        return
    losing = f"If it is built, {span(figures['losing_share'], percent)} of"
    if terms.project.binding:
        yield (
            f"{losing} members pay more than it is worth to them. That is the price of the power "
            f"to bind. The worst case is a loss of {cents(largest)}, for someone with the lowest "
            f"value{' and the largest share' if terms.shares else ''}."
        )
        return
    yield (
        f"{losing} people are billed more than it is worth to them. The worst case is a loss of "
        f"{cents(largest)}, for someone with the lowest value whose signal came out high. No "
        "honest person loses on average."
    )
    if (expected := figures["expected_loss"][2]) >= 0.005:
        yield f"If the estimate is off, some could lose up to {rounded(expected)} on average."


def _honesty(study: Study, figures: Figures) -> Iterator[str]:
    if not study.terms.balanced:
        yield "With pivot payments an honest answer is best, even if the prior is off."
        return
    yield "An honest answer is best for anyone who believes the estimate of people's values."
    tempted, gain = figures["lying_share"][2], figures["lying_gain"][2]
    if study.survey is None:
        yield "If the prior is off, and people know better, some can gain by lying."
    elif gain < 0.005:
        yield "An error within the survey's range would not reward a lie by as much as a cent."
        return
    else:
        who = f"as many as {percent(tempted)} of them" if tempted >= 0.01 else "a few"
        yield (
            f"If that is off within the survey's error, and people know better, {who} could gain "
            f"by lying, though none by more than {rounded(gain)}. The figures here suppose honesty."
        )
    yield 'payments="pivot" removes that risk, but can move money even when nothing is built.'


def _skipping(figures: Figures) -> Iterator[str]:
    yield "Nobody may draw their own noise: use the ballot box, or another trusted party."
    if (gain := figures["skipping_gain"][0]) >= 0.005:
        yield f"Someone who chose their own signal could gain up to {rounded(gain)}."
    yield (
        "If all sent their true answer with no noise, the chance of building would be "
        f"{percent(figures['noiseless_build_probability'][0])}, in place of "
        f"{percent(figures['build_probability'][0])}."
    )


def _honesty_in_a_vote(terms: Terms, figures: Figures) -> Iterator[str]:
    yield "An honest answer is best whatever the others do, and even if the survey is wrong."
    if not terms.secret:
        yield (
            "A member who skips the noise gains a little influence and gives up their own privacy, "
            "but changes no bill. If all did, the gain would be "
            f"{span(figures['noiseless_welfare'])}."
        )


def _silence(figures: Figures) -> Iterator[str]:
    yield (
        "A member who does not answer has an answer drawn at random, at the rate expected of "
        f"someone with their share. If one in {1 / SILENT:.0f} stays silent, the gain is "
        f"{span(figures['silent_welfare'])}."
    )


def _basis(study: Study) -> Iterator[str]:
    project = study.project
    if study.survey is None:
        yield "The prior is taken as known, so no figure allows for an error in it."
        if study.prior.fit is not None:
            yield "It was fitted to answers: pass the Survey itself to allow for their error."
    else:
        yield (
            f"{study.survey.respondents:,} respondents, with values taken to lie between "
            f"{exact(project.floor)} and {exact(project.ceiling)}. The plausible populations are "
            "those that could have given their answers, and a range in brackets holds nine in ten "
            "of them. That allows for sampling error, but not for a biased sample or careless "
            "answers."
        )
        if not study.p_value >= POOR_FIT:
            fit = "A Beta is a poor fit to these answers"
            if math.isnan(study.p_value):
                fit = "There are too few bids or answers to test the fit of a Beta"
            yield f"{fit}, so a yes or a no must hold wherever the answers allow values to lie."
    if study.terms.shares:
        yield "What the project is worth to a member is taken to be unrelated to their share."
