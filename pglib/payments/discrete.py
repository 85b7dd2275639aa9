"""Exact and balanced payments for a channel with a signal for each bin, as functions of arrays.

`table` has the chance of each signal, with a row for each bin. With so few signals, the integral
equations of `transfers.py` and `balanced.py` are small linear systems.
"""

import numpy as np

from pglib.base.quadrature import Array
from pglib.channels.discrete import envelope


def transfer_matrix(table: Array, lowest_values: Array) -> Array:
    """The matrix from the build chance p to the transfer g, which solves table @ g = T."""
    return np.asarray(np.linalg.solve(table, envelope(table, lowest_values)), dtype=float)


def sharing_matrix(pair_builds: Array, signal_chances: Array, n: int) -> Array:
    """The matrix from the surcharges h to what they add to each signal's expected balanced bill.

    That is (1 − 1/n) p (h − Ch). `pair_builds` is the chance of building given the signals of two
    agents. Both arrays may have a leading axis, for several populations.
    """
    # The chance that the other agent sends the column's signal and the project is built.
    joint = pair_builds * signal_chances[..., None, :]
    build_chance = joint.sum(axis=-1, keepdims=True)
    return (1 - 1 / n) * (build_chance * np.eye(joint.shape[-1]) - joint)


def surcharges(sharing: Array, unpaid: Array, signal_chances: Array) -> Array:
    """The h that collects what the equal share leaves `unpaid` of each signal's transfer.

    Surcharges add up to nothing, so the mean of `unpaid` is left out: it is a rebate to everyone.
    Only differences in h matter, and the lowest signal gets 0.
    """
    target = unpaid - signal_chances @ unpaid
    return np.append(0.0, np.linalg.lstsq(sharing[:, 1:], target)[0])
