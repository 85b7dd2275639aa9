"""The warning for a prior with a gap, in which nobody's value lies.

The envelope payments keep every type from the lowest to the highest honest, and so pay the types
above a gap the rent ∫Q over it. If the channel tells reports in the gap from its lower end, Q
rises there, and part of that rent serves only to keep honest some types who do not exist.
"""

import warnings

import numpy as np

from pglib.channels.law import SignalLaw
from pglib.priors.prior import Prior

NEAR = 1e-6  # a cutoff within this share of the width below a gap's top counts as being at it


def warn_of_gap(prior: Prior, channel: SignalLaw) -> None:
    """Warn the caller of a public method if `channel` tells apart the reports in some gap."""
    for start, end in prior.shape.gaps:
        unit_channel = channel.on_unit_support(prior.low, prior.width)
        space = unit_channel.signal_space()
        signals = np.union1d(space.edges, space.atoms)
        reports = np.array([[start], [end]]) - NEAR
        at_start, at_end = unit_channel.log_likelihood(signals, reports)
        if not np.array_equal(at_start, at_end):
            warnings.warn(gap_message(prior, start, end), stacklevel=3)
            return


def gap_message(prior: Prior, start: float, end: float) -> str:
    """What is lost through the gap from `start` to `end` of the unit support, and the way out."""
    # Rounding first keeps an end that is zero from being shown as 1e-14.
    digits = 9 - round(np.log10(prior.width))
    low, high = (round(prior.low + prior.width * u, digits) + 0.0 for u in (start, end))
    return (
        f"The prior has a gap: nobody's value lies between {low:.9g} and {high:.9g}. The payments "
        "keep types in the gap honest too, and so leave more rent than the real types need. "
        "Revenue, and welfare under a budget, may be far below what is possible. A discrete "
        f"channel avoids this if any cutoff in the gap is moved up to {high:.9g}, which sends the "
        "same signals."
    )
