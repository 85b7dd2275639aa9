"""One round: from people's signals to the decision, and to bills in whole cents.

The ballot box repeats `close` in JavaScript, operation by operation, so that `Plan.verify` finds
the same cents. Change neither the formulas nor the order of the arithmetic.
"""

import numpy as np
import xarray as xr

from pglib.base.labels import attributes
from pglib.base.quadrature import Array, Index, Mask
from pglib.channels.discrete import send
from pglib.payments.decisions import coins, uniforms
from pglib.projects.rounds.replies import SILENT, identity
from pglib.projects.rounds.terms import Terms

LOT, CENTS, NOISE, SILENCE = range(2**31 + 11, 2**31 + 15)  # keys of the random numbers


def transmit(terms: Terms, values: Array, seed: int | None) -> Index:
    """The signals of honest people with these values."""
    return send(terms.question.table, terms.answers(values), uniforms(seed, NOISE, values.shape))


def settle(terms: Terms, replies: xr.DataArray, seed: int | None) -> xr.Dataset:
    """See `Plan.settle`. The `replies` are signals, or `SILENT`."""
    order = _drawing_order(terms, replies)
    signals = _without_silence(terms, replies.values[..., order], seed)
    build, cents = close(terms, signals, coins(replies, seed, LOT), coins(replies, seed, CENTS))
    back = np.argsort(order)
    labelled = replies.copy(data=signals[..., back])
    result = outcome(terms, labelled, replies.values == SILENT, build, cents[..., back])
    return result.assign_attrs({} if seed is None else {"seed": seed})


def close(terms: Terms, signals: Index, lot: Array, cent: Array) -> tuple[Mask, Index]:
    """The decision and each bill in cents, given two uniform draws for each round."""
    goes_ahead = lot < terms.chance
    whole_quota = np.ceil(terms.quota)
    is_lowered = lot < terms.chance * (whole_quota - terms.quota)
    quota = np.where(is_lowered, whole_quota - 1, whole_quota)

    points = np.array(terms.question.points)[signals]
    surcharges = np.array(terms.surcharges)[signals]
    others_points = points.sum(axis=-1, keepdims=True) - points
    others_surcharges = _total(terms, surcharges) - surcharges
    reached, bills = terms.bills(signals, others_points, others_surcharges, quota)
    build = reached[..., :1] & goes_ahead
    if terms.shares:
        return build[..., 0], np.where(build, terms.shares, 0)

    exact = np.where(goes_ahead, 100 * bills, 0.0)
    if terms.balanced:
        total = np.where(build, round(100 * terms.project.cost) - round(100 * terms.grant), 0)
    elif terms.version == 1:
        total = _total(terms, exact).round()
    else:
        total = np.floor(_total(terms, exact) + 0.5)
    return build[..., 0], _whole_cents(exact, total, cent)


def outcome(
    terms: Terms, signals: xr.DataArray, silent: Mask, build: Mask, cents: Index
) -> xr.Dataset:
    """The result of `close`, labelled like the signals."""
    rounds = signals.dims[:-1]
    funder = np.where(build, round(100 * terms.project.cost), 0) - cents.sum(axis=-1)
    variables = {
        "build": (rounds, build, attributes("build")),
        "signal": (signals.dims, signals.values, attributes("signal")),
        "bill": (signals.dims, cents / 100, attributes("bill", "round")),
        "funder": (rounds, funder / 100, attributes("funder", "round")),
        "silent": (signals.dims, silent, attributes("silent", "round")),
    }
    return xr.Dataset(variables, signals.coords)


def _drawing_order(terms: Terms, replies: xr.DataArray) -> Index:
    """The order in which people get their draws, which must not be that of a dict or a table."""
    people = range(terms.project.people)
    if terms.version == 1 or terms.project.names or "agent" not in replies.coords:
        return np.arange(len(people))
    keys = [identity(name) for name in replies.indexes["agent"]]
    return np.array(sorted(people, key=keys.__getitem__))


def _without_silence(terms: Terms, replies: Index, seed: int | None) -> Index:
    """Silence becomes an answer, and passes through the noise like any other."""
    if not (replies == SILENT).any():
        return replies
    answer_draw, noise_draw = uniforms(seed, SILENCE, (2, *replies.shape))
    chance_of_yes = np.array(terms.silence or 0.0)
    answers = np.where(answer_draw < chance_of_yes, 1, 0)
    drawn = send(terms.question.table, answers, noise_draw)
    return np.where(replies == SILENT, drawn, replies)


def _total(terms: Terms, amounts: Array) -> Array:
    """The sum over people. From format 2 on it runs left to right, as it does in a browser."""
    if terms.version == 1:
        return amounts.sum(axis=-1, keepdims=True)
    return amounts.cumsum(axis=-1)[..., -1:]


def _whole_cents(exact: Array, total: Array | Index, draw: Array) -> Index:
    """Round each bill up or down, so that they add up to `total` and each is right on average.

    This is systematic sampling. The fractions of a cent are laid end to end, and marks one cent
    apart are laid over them from a random start. A bill whose fraction gets a mark is rounded up.
    """
    whole = np.floor(exact + 1e-7)
    odd_cents = total - whole.astype(np.int64).sum(axis=-1, keepdims=True)
    ends = (exact - whole).clip(1e-12).cumsum(axis=-1)
    marks_so_far = np.floor(ends / ends[..., -1:] * odd_cents + 0.999999 * draw)
    return (whole + np.diff(marks_so_far, prepend=0)).astype(np.intp)
