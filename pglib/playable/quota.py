"""The figure in which the reader moves the quota of a vote."""

from pglib.playable.figure import Playable, source

EPSILONS = (12, 8, 6, 5, 4, 3, 2.5, 2, 1.5, 1, 0.75, 0.5)
STYLE = """
.pg-quota .pg-adds { fill: currentColor; }
.pg-quota .pg-adds.pg-refused { opacity: 0.25; }
.pg-quota .pg-says { margin-top: 6px; min-height: 5.6em; }
"""


def quota_figure(
    *, n: int, in_favour: float, mean_gain: float, mean_loss: float, epsilon: float
) -> Playable:
    """A vote of `n` members, which starts as a majority vote with no noise.

    A member is `in_favour` with that chance, and then stands to gain `mean_gain` on average. The
    others stand to lose `mean_loss`. The slider for privacy has a stop at `epsilon`.
    """
    data = {
        "n": n,
        "inFavour": in_favour,
        "meanGain": mean_gain,
        "meanLoss": mean_loss,
        "epsilons": [None, *sorted({*EPSILONS, epsilon}, reverse=True)],
    }
    style = source("games.css") + STYLE
    return Playable(source("quota.js"), data, title="The quota of a vote", style=style)
