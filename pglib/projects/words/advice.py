"""Why a verdict is not a yes, and what can be done about it."""

import math
from collections.abc import Iterator

import numpy as np

from pglib.projects.verdict.doubt import missing_bid
from pglib.projects.verdict.figures import Figures, round_up
from pglib.projects.verdict.study import FEWEST_RESPONDENTS, Study
from pglib.projects.words.ranges import reached
from pglib.projects.words.recommendation import case_means, influence
from pglib.projects.words.wording import cents, exact, percent, rounded

# More respondents are named if they are at most so many times those already asked, or if each
# could add so much of one person's mean value.
MODEST_GROWTH, WORTH_A_RESPONDENT = 5, 0.01
SLIGHT = 0.1  # an assumption with less influence only tips a borderline case


def why_not(study: Study, figures: Figures) -> Iterator[str]:
    """The reason for a "no"."""
    project = study.project
    if project.share >= project.ceiling:
        yield "Nobody values the project above an equal share of the cost."
        return
    if project.binding:
        yield from _why_no_quota(study, figures)
        return
    if poor := figures["mean_value"][0] < project.share:
        yield "On average the project is worth less than it costs."
    if figures["estimated_subsidy"][0] > project.subsidy or _capped(study):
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
    yield "This “no” is about voluntary plans only, in which nobody can be made to pay."


def what_to_do_now(study: Study, figures: Figures) -> Iterator[str]:
    """For an "unsure": the best course with the survey as it is."""
    welfare = study.outlook["welfare"]
    if study.project.binding and study.terms.asks:
        yield (
            "The vote need not wait for a better survey, which could only move its quota. This "
            "quota does best on average over the plausible populations."
        )
    elif study.project.binding or not study.terms.lots:
        yield "Follow the recommendation, which already allows for the survey's sampling error."
    else:
        yield (
            "The closest plan can be used as it is. Over the plausible "
            f"populations it gains {rounded(welfare.mean())} on average, and it loses in "
            f"{part_of(float(np.mean(welfare < 0)))} of them."
        )
    worth = figures["survey_worth"][0]
    if worth < 0.005:
        yield "Ending the survey's sampling error would add next to nothing to the expected gain."
    else:
        yield (
            "Knowing which of the plausible populations is the true one would add at most "
            f"{rounded(worth)} to the expected gain."
        )
    if _open_questions(study):
        yield "That leaves out what the bids do not show, which comes next."
    elif worth >= 0.005:
        yield "Spend no more than that on a better survey."


def what_would_settle_it(study: Study, figures: Figures) -> Iterator[str]:
    """For an "unsure": the survey that would help, if any."""
    open_questions = _open_questions(study)
    if study.too_few:
        yield (
            f"Fewer than {FEWEST_RESPONDENTS} respondents, allowing for any weights, are too few "
            "for a verdict."
        )
    bid = math.nan if study.too_few else missing_bid(study.populations)
    if math.isnan(bid):
        yield from _more_respondents(study, figures, bool(open_questions))
    elif not open_questions:
        yield (
            "Most of the doubt is about where values lie between or above the bids, so more "
            "respondents at the same bids would do little. Ask other bids."
        )
    if "ceiling" in open_questions:
        low, high = map(rounded, case_means(study, "ceiling"))
        yield (
            "The verdict turns on the ceiling. The survey stops at "
            f"{exact(study.populations.cutoffs[-1].item())}, so the fitted Beta only guesses how "
            f"far values go beyond that. The mean value is {low} if none does, and {high} if their "
            "range is doubled. Ask some people a higher bid."
        )
    if "fit" in open_questions:
        low, high = map(rounded, case_means(study, "fit"))
        yield (
            "The verdict turns on the fit. The fitted Beta guesses where values lie between the "
            f"bids, and it cannot be trusted here. The mean value is {low} if each lies at the bid "
            f"below it, and {high} if at the bid above. Add bids between those that you have."
        )
    if not math.isnan(bid):
        yield f"A good place for a new bid is near {exact(round_up(bid, 2))}."


def subsidy(study: Study, figures: Figures) -> Iterator[str]:
    """What money would make a voluntary plan a yes."""
    project = study.project
    sufficient, estimated = figures["sufficient_subsidy"][0], figures["estimated_subsidy"][0]
    if not math.isnan(sufficient):
        yield f"A subsidy of {exact(sufficient)} would make it a yes."
    elif _capped(study):
        grant = exact(round_up(study.voluntary.sufficient_grant, 3))
        yield (
            f"As things stand, your max_grant of {cents(project.max_grant or 0)} is too low for a "
            f"yes. A grant of {grant}, paid only if it is built, would do: give that as both "
            "subsidy and max_grant."
        )
    elif math.isnan(estimated):
        yield "More money alone would not make it a yes."
    elif estimated > project.subsidy:
        yield (
            f"If the estimate were exact, the goal would take a subsidy of {exact(estimated)}. A "
            "yes would take a better survey as well."
        )
    else:
        yield "The subsidy is enough if the estimate is right. What is in doubt is the survey."
    if project.floor < 0 and not math.isnan(estimated):
        yield (
            f"Someone may dislike the project by as much as {cents(-project.floor)}, and must be "
            "compensated. Anyone can claim to be that person, so building it for certain takes "
            f"{cents(project.cost - project.people * project.floor)}, which is more than its cost."
        )


def part_of(share: float) -> str:
    """A share of the plausible populations, rounded down."""
    if share in (0, 1):
        return "all" if share else "none"
    return percent(math.floor(100 * share) / 100 or share)


def _open_questions(study: Study) -> list[str]:
    """The assumptions on which the verdict would still turn after a larger survey."""
    _, then = study.settling
    return [name for name in then.turns_on or then.influential if influence(study, name) > SLIGHT]


def _capped(study: Study) -> bool:
    """Whether only `max_grant` rules out a yes at every subsidy."""
    plan = study.voluntary
    return plan.sufficient_subsidy == math.inf > plan.sufficient_grant and not study.too_few


def _why_no_quota(study: Study, figures: Figures) -> Iterator[str]:
    goal, possible = percent(study.project.goal, 1), rounded(figures["first_best_welfare"][0])
    if study.options["never"].recommended:
        yield (
            "On average the project is worth no more than it costs. It pays only in the odd group "
            "that likes it more, and a vote cannot pick out such a group well enough."
        )
        return
    yield f"A planner who knew every value would gain {possible}, and you asked for {goal} of that."
    noise = "" if study.terms.secret else ", and the noise hides some more"
    yield (
        f"But a yes or a no does not say how much someone cares{noise}, so the plan reaches "
        f"{reached(figures['efficiency'][0])}. The recommendation stands all the same."
    )


def _more_respondents(study: Study, figures: Figures, other_doubts: bool) -> Iterator[str]:
    """Name a larger survey only if it is modest, or could pay for itself."""
    assert study.survey is not None
    more, worth = figures["more_respondents"][0], figures["survey_worth"][0]
    mean_size = study.populations.fractions[0] @ np.abs(study.populations.values)
    is_modest = more <= MODEST_GROWTH * study.survey.respondents or (study.too_few and more > 0)
    could_pay = worth / more >= WORTH_A_RESPONDENT * mean_size
    then = study.settling[1].verdict
    if (is_modest or could_pay) and (then != "unsure" or other_doubts or study.too_few):
        settles = then != "unsure" and not other_doubts
        result = f"make it a {then}" if settles else "end the sampling doubt"
        yield f"About {more:,.0f} more respondents would {result}, if they answer like the others."
    elif other_doubts:
        return
    elif study.project.binding:
        yield "Most of the doubt is sampling error, which more respondents would narrow."
    else:
        yield "It is a borderline case, and a survey to settle it may well cost more than it adds."
