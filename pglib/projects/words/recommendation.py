"""What the group should do, in a headline and a paragraph."""

import math
from collections.abc import Iterator

import numpy as np

from pglib.projects.verdict.options import Option
from pglib.projects.verdict.outlook import with_range
from pglib.projects.verdict.study import Study
from pglib.projects.words.ranges import span
from pglib.projects.words.wording import cents, exact, percent, rounded


def headline(study: Study) -> str:
    """One sentence."""
    best, n = _recommended(study), study.project.people
    quota = f"and build if at least {best.quota or 0:,} of the {n:,}"
    advice = {
        "never": "Do not build it",
        "always": "Just build it",
        "secret ballot": f"Hold a secret ballot, {quota} say yes",
        "private vote": f"Hold a private vote, {quota} signals say yes",
        "voluntary": "Use the voluntary plan",
    }[best.name]
    if best.needs_binding and not study.project.binding:
        return f"If your group can bind its members, {advice[0].lower()}{advice[1:]}."
    return f"{advice}."


def reasons(study: Study) -> Iterator[str]:
    """What that gains and costs, and how it compares with the other options."""
    best, populations = _recommended(study), study.populations
    mean_value = with_range(populations.fractions @ populations.values)
    yield (
        f"The project is worth {span(mean_value)} to the average person, and costs "
        f"{cents(study.project.share)} a head."
    )
    if best.name == "voluntary":
        yield from _for_the_voluntary_plan(study)
    elif best.name in ("never", "always"):
        yield from _for_no_vote(study, best)
    else:
        yield from _for_a_vote(study, best)
    if best.needs_binding and not study.project.binding:
        yield from _without_binding(study, best)


def warnings(study: Study) -> Iterator[str]:
    """What the survey leaves open, where that could reverse the advice."""
    if study.too_few:
        yield "The survey is very small, so take this advice as a first guess."
    populations = study.populations
    opening = "Whether it is worth its cost turns on"
    for name in populations.assumptions:
        low, high = case_means(study, name)
        if not low < study.project.share < high or influence(study, name) < 0.5:
            continue
        if name == "ceiling":
            yield (
                f"{opening} values above {exact(populations.cutoffs[-1].item())}, where the survey "
                f"stops. The mean value is {rounded(low)} if nobody goes higher, and "
                f"{rounded(high)} if the range of values is twice as wide as supposed."
            )
        else:
            yield (
                f"{opening} where values lie between the survey's bids. The mean value is "
                f"{rounded(low)} if each lies at the bid below it, and {rounded(high)} if at the "
                "bid above."
            )
        opening = "It also turns on"


def case_means(study: Study, assumption: str) -> tuple[float, float]:
    """The estimated mean value in the low and the high sensitivity case of an assumption."""
    populations = study.populations
    low, high = (populations.values_in(f"{end} {assumption}") for end in ("low", "high"))
    return populations.fractions[0] @ low, populations.fractions[0] @ high


def influence(study: Study, assumption: str) -> float:
    """How far an assumption can move the mean value, as a multiple of its sampling range."""
    low, high = case_means(study, assumption)
    _, low_end, high_end = with_range(study.populations.fractions @ study.populations.values)
    return (high - low) / (high_end - low_end)


def shares(study: Study) -> str:
    """What is paid if a group that binds its members builds."""
    terms = study.vote.electorate.terms
    low, high = cents(terms.owed.min()), cents(terms.owed.max())
    if terms.grant == terms.project.cost > 0:
        return "the funder pays the whole cost"
    members = f"each member pays {low}" if low == high else f"members pay from {low} to {high}"
    return f"{members}, and the funder {exact(terms.grant)}" if terms.grant else members


def _recommended(study: Study) -> Option:
    return next(option for option in study.options.values() if option.recommended)


def _for_no_vote(study: Study, best: Option) -> Iterator[str]:
    always = study.options["always"]
    if best.name == "never":
        loss, most, least = np.negative(always.welfare)
        yield f"Building it would lose the group {span([loss, least, most])} in all."
    else:
        yield f"Building it gains {span(always.welfare)} in all. To build it, {shares(study)}."
        if (outvoted := 1 - study.vote.electorate.in_favour.mean()) >= 0.005:
            yield f"About {percent(outvoted)} of members would pay more than it is worth to them."
    yield "No vote adds enough to that to be worth holding."
    if study.project.binding and study.terms.asks:
        yield f"If your rules require one, use the quota of {study.vote.best_quota:,} below."
    elif study.terms.asks and not best.needs_binding:
        gain = span(study.options["voluntary"].welfare)
        yield f"The voluntary plan below asks a question, and gains {gain}."


def _for_a_vote(study: Study, best: Option) -> Iterator[str]:
    options = study.options
    always, majority, secret = (options[name] for name in ("always", "majority", "secret ballot"))
    yield "Whether it is worth that to these very members is open, and a vote finds out."
    rival = always if always.mean_welfare > 0 else options["never"]
    if best.welfare[0] > rival.welfare[0]:
        yield f"They can expect to gain {span(best.welfare)} in all."
    else:
        yield (
            "It also guards against the survey's error. Over all the populations that could have "
            f"given its answers, the vote gains {rounded(best.mean_welfare)} on average, against "
            f"{rounded(rival.mean_welfare)} with no vote."
        )
    yield f"If it is built, {shares(study)}."
    if majority.welfare[0] < best.welfare[0] - study.margin:
        if (majority.quota or 0) > (secret.quota or 0):
            yield "A simple majority asks too much here, because those in favour care more."
        else:
            yield "A simple majority asks too little here, because a no stands for more than a yes."
    if best is not secret and secret.welfare[0] > best.welfare[0] + study.margin:
        yield (
            "Where the count can be trusted and no vote need be recorded by name, a secret ballot "
            f"is best: with a quota of {secret.quota:,} it gains {rounded(secret.welfare[0])}."
        )
    elif best is secret and study.project.epsilon < math.inf:
        yield (
            "A secret ballot is best where the count can be trusted and no vote need be recorded "
            f"by name. Otherwise the noise at ε = {study.project.epsilon:g} leaves a private vote "
            f"a gain of {rounded(options['private vote'].welfare[0])}."
        )
        if study.project.binding:
            yield "The plan below is for that ε. For the ballot, make epsilon infinite."


def _for_the_voluntary_plan(study: Study) -> Iterator[str]:
    yield (
        f"The voluntary plan gains {span(study.options['voluntary'].welfare)} in all, and needs no "
        "power to bind anyone."
    )
    if study.project.binding:
        yield "That is more than a vote gains. For its terms, assess again with binding=False."
    else:
        yield "No option that binds the members would gain much more."


def _without_binding(study: Study, best: Option) -> Iterator[str]:
    if best.quota is not None:
        secret = " and an infinite epsilon" if best.name == "secret ballot" else ""
        yield f"For the terms of the vote, assess again with binding=True{secret}."
    gain = study.options["voluntary"].welfare
    if not study.terms.lots:
        yield "If nobody can be made to pay, no voluntary plan gains enough to be worth running."
    else:
        goal = {"yes": "meets", "no": "misses", "unsure": "may miss"}[study.verdict]
        yield (
            f"If nobody can be made to pay, the voluntary plan below gains {span(gain)}, and "
            f"{goal} your goal."
        )
