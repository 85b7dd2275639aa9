"""What fixed terms bring in each plausible population, and the range of each figure."""

import numpy as np

from pglib.base.quadrature import Array
from pglib.projects.rounds.counting import moments
from pglib.projects.rounds.terms import Terms
from pglib.projects.verdict.populations import Populations
from pglib.projects.verdict.vote import SILENT, Vote

HALF_A_CENT = 0.005
TOO_RARE = 1e-9  # the chance of an event, below which no mean is taken given that event


def voluntary_outlook(terms: Terms, populations: Populations) -> dict[str, Array]:
    """Each figure of a voluntary plan, with a row for each population."""
    project, question, n = terms.project, terms.question, terms.project.people
    answers = populations.bins(question.cutoffs)
    channel = question.table[answers]  # P(signal | cell)
    signal_chances = populations.fractions @ channel
    built, welfare, built_given = _performance(terms, populations, channel)
    bill_given = _expected_bills(terms, signal_chances, built_given)

    summed_chance, bill_and_built, losing_and_built = _rounds_that_build(
        terms, populations, channel
    )
    if terms.balanced:
        outlay = terms.grant * built
        if_built = np.full_like(built, terms.grant if terms.chance > 0 else 0)
        if_unbuilt = np.zeros_like(built)
        # Balanced bills are nil unless it is built, so their expectation is the exact figure.
        bill_and_built = np.where(built_given > TOO_RARE, bill_given, bill_and_built)
    else:
        outlay = project.cost * built - n * (signal_chances * bill_given).sum(axis=1)
        outlay_and_built = project.cost * built - n * (signal_chances * bill_and_built).sum(axis=1)
        if_built = _given(outlay_and_built, built)
        if_unbuilt = _given(outlay - outlay_and_built, 1 - built)

    no_noise = np.eye(len(question.points))[answers]
    noiseless_built, noiseless_welfare, _ = _performance(terms, populations, no_noise)
    return {
        "build_probability": built,
        "welfare": welfare,
        "expected_subsidy": outlay,
        "funder_if_built": if_built,
        "funder_if_unbuilt": if_unbuilt,
        "mean_bill": _given(bill_and_built, built_given),
        "losing_share": _given(losing_and_built, summed_chance),
        **_incentives(terms, populations, built_given, bill_given),
        "noiseless_build_probability": noiseless_built,
        "noiseless_welfare": noiseless_welfare,
    }


def vote_outlook(vote: Vote, secret_ballot: Vote) -> dict[str, Array]:
    """Each figure of a vote at its best quota. The `secret_ballot` is the same with no noise."""
    electorate, tally, quota = vote.electorate, vote.tally, vote.best_quota
    terms, n = electorate.terms, electorate.terms.project.people
    welfare, built = vote.at(quota)
    noiseless_welfare, noiseless_built = secret_ballot.at(quota)
    with_silence = Vote(electorate, terms.project.epsilon, silent=SILENT)
    nothing = np.zeros_like(tally.yes)

    def when_built(with_yes: Array, with_no: Array) -> Array:
        return tally.when_built(np.array([quota]), with_yes, with_no)[:, 0]

    def mean_bill(sent_yes: Array, sent_no: Array) -> Array:
        share = np.array([bloc.mean() for bloc in electorate.blocs])
        return _given(when_built(share * sent_yes, share * sent_no), when_built(sent_yes, sent_no))

    # Those who pay more than it is worth are just those whose true answer is no.
    outvoted = when_built(*vote.by_signal(nothing, vote.answers[1]))
    # Most is risked by a member with the largest share and the lowest value.
    one_such_member = nothing.copy()
    one_such_member[:, -1] = 1 / electorate.sizes[-1]
    built_against_them = when_built(*vote.by_signal(nothing, one_such_member))
    largest_loss = max(terms.owed.max() - terms.project.floor, 0)
    return {
        "build_probability": built,
        "welfare": welfare,
        "expected_subsidy": terms.grant * built,
        "funder_if_built": np.full_like(built, terms.grant if quota <= n else 0),
        "funder_if_unbuilt": np.zeros_like(built),
        "mean_bill": np.column_stack(
            [mean_bill(nothing, 1 - tally.yes), mean_bill(tally.yes, nothing)]
        ),
        "losing_share": _given(outvoted / n, built).clip(0, 1),
        "expected_loss": largest_loss * built_against_them.clip(0, 1),
        "lying_share": np.zeros_like(built),
        "lying_gain": np.zeros_like(built),
        "noiseless_build_probability": noiseless_built,
        "noiseless_welfare": noiseless_welfare,
        "silent_welfare": with_silence.at(quota)[0],
    }


def voluntary_welfare(terms: Terms, populations: Populations) -> tuple[Array, Array]:
    """Only the welfare and the chance of building, which are quick to find."""
    channel = terms.question.table[populations.bins(terms.question.cutoffs)]
    built, welfare, _ = _performance(terms, populations, channel)
    return welfare, built


def efficiency(welfare: Array, first_best: Array) -> Array:
    """Welfare as a share of first-best welfare, and 0 for a loss."""
    return (welfare / first_best).clip(0, 1)


def with_range(rows: Array) -> Array:
    """The estimate, then the ends of a range that holds it and nine in ten of the draws."""
    estimate = np.nan_to_num(rows[0])
    low, high = np.quantile(np.where(np.isnan(rows), estimate, rows), [0.05, 0.95], axis=0)
    return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)]) + 0.0


def _given(part: Array, chance: Array) -> Array:
    """E[u | event] from E[u × 1(event)]; NaN where the event is too rare to compute with."""
    return np.where(chance > TOO_RARE, part / chance.clip(TOO_RARE), np.nan)


def _performance(
    terms: Terms, populations: Populations, channel: Array
) -> tuple[Array, Array, Array]:
    """The chance of building, the welfare, and the chance of building given one's own signal.

    `channel` has the chance of each signal in each cell.
    """
    question, n = terms.question, terms.project.people
    signal_chances = populations.fractions @ channel
    quota, points = np.array([terms.quota]), np.array(question.points)
    built_given = terms.chance * question.reaches(signal_chances, n - 1, quota, points)[..., 0].T
    net_value = populations.fractions * (populations.values - terms.project.share) @ channel
    built = (signal_chances * built_given).sum(axis=1)
    welfare = n * (net_value * built_given).sum(axis=1)
    return built, welfare, built_given


def _expected_bills(terms: Terms, signal_chances: Array, built_given: Array) -> Array:
    """The expected bill, given one's own signal."""
    if not terms.balanced:
        return built_given @ terms.question.envelope(terms.project.floor).T
    sharing = terms.question.sharing(signal_chances, terms.project.people, terms.quota)
    return terms.fee * built_given + terms.chance * sharing @ terms.surcharges


def _rounds_that_build(
    terms: Terms, populations: Populations, channel: Array
) -> tuple[Array, Array, Array]:
    """P(built), E[bill × built | own signal] and P(built, and billed above one's value).

    Each is a sum over one's own signal, the draw by lot, and the others' total of points.
    """
    signal_chances = populations.fractions @ channel
    total, total_chance, surcharges = _the_others(terms, signal_chances)
    built = np.zeros(len(signal_chances))
    losing = np.zeros_like(built)
    bills = np.zeros_like(signal_chances)
    for signal, signal_chance in enumerate(signal_chances.T):
        senders = populations.fractions * channel[:, signal]
        for quota, lot_chance in terms.lots:
            builds, bill = terms.bills(np.array(signal), total, surcharges, quota)
            bill = np.broadcast_to(bill, total_chance.shape)
            chance = np.where(builds, lot_chance * total_chance, 0)
            built += signal_chance * chance.sum(axis=1)
            bills[:, signal] += (chance * bill).sum(axis=1)
            losing += (chance * populations.below(bill, senders)).sum(axis=1)
    return built, bills, losing


def _the_others(terms: Terms, signal_chances: Array) -> tuple[Array, Array, Array]:
    """Totals of the others' points, their chances, and the others' surcharges at each total.

    The totals go point by point near the quota, and in steps above it. The surcharges are those
    of the linear regression on the total, which for one bit is exact.
    """
    question, others = terms.question, terms.project.people - 1
    points, surcharges = np.array(question.points), np.array(terms.surcharges)
    mean, deviation = moments(signal_chances, points, others)

    near_quota = np.ceil(terms.quota) + np.arange(-points[-1] - 1, 2)
    highest = min(np.ceil((mean + 6 * deviation).max()), others * points[-1]) + 1
    above_quota = np.linspace(near_quota[-1], max(highest, near_quota[-1]), 33).round()
    starts = np.union1d(near_quota, above_quota)
    ends = np.append(starts[1:] - 1, starts[-1])
    total = (starts + ends) / 2
    at_least = question.reaches(signal_chances, others, starts, np.zeros(1, np.intp))[0]
    total_chance = -np.diff(at_least, append=0)

    mean_surcharge = signal_chances @ surcharges
    covariance = others * (signal_chances @ (points * surcharges)) - mean * mean_surcharge
    slope = covariance / (deviation**2).clip(1e-300)
    fitted = others * mean_surcharge[:, None] + slope[:, None] * (total - mean[:, None])
    return total, total_chance, fitted


def _incentives(
    terms: Terms, populations: Populations, built_given: Array, bill_given: Array
) -> dict[str, Array]:
    """Who loses by taking part, or gains by lying or by choosing their own signal.

    Utility is linear in the value, so within a cell its extremes lie at the edges.
    """
    values = np.concatenate([populations.values, populations.lower, populations.upper])
    true_answer = np.tile(populations.bins(terms.question.cutoffs), 3)

    def utility(built: Array, bill: Array) -> Array:
        """For each population, value, and signal or answer."""
        return values[:, None] * built[:, None] - bill[:, None]

    table = terms.question.table
    by_signal = utility(built_given, bill_given)
    by_answer = utility(built_given @ table.T, bill_given @ table.T)
    honest = by_answer[:, np.arange(values.size), true_answer]

    lying_gain = by_answer.max(axis=2) - honest
    tempted = lying_gain[:, : populations.values.size] > HALF_A_CENT
    return {
        "expected_loss": (-honest.min(axis=1)).clip(0),
        "lying_share": np.where(tempted, populations.fractions, 0).sum(axis=1),
        "lying_gain": lying_gain.max(axis=1),
        "skipping_gain": (by_signal.max(axis=2) - honest).max(axis=1),
    }
