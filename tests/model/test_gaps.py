"""A prior with a gap: either the revenue is that of the real types, or a warning says why not."""

import math

import numpy as np
import pytest
from scipy import stats

import pglib as pg
from pglib.reference import discrete

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

EDGES = [-1, -0.99, 2, 2.01]
CAMPS = pg.Prior(stats.rv_histogram(([1, 0, 1], EDGES), density=False))
MIXTURE = pg.Prior(stats.Mixture([stats.Uniform(a=-1, b=-0.99), stats.Uniform(a=2, b=2.01)]))
GAP = r"gap: nobody's value lies between -0\.99 and 2\. .* moved up to 2,"


def one_bit(cutoff):
    return pg.RandomizedResponse(cutoff=cutoff, epsilon=2)


def two_type_revenue(n=5):
    """The most that the types −1 and 2 pay. The low type's virtual value is −1 − 3 = −4."""
    kept = 1 / (1 + math.exp(-2))
    virtual = np.array([-4 * kept + 2 * (1 - kept), 2 * kept - 4 * (1 - kept)])
    ways, probability = discrete.counts(n, np.array([0.5, 0.5]))
    return probability @ (ways @ virtual).clip(0)


@pytest.mark.parametrize("prior", [CAMPS, MIXTURE], ids=["histogram", "mixture"])
@pytest.mark.parametrize("channel", [one_bit(0.5), one_bit(-0.99), one_bit(1.99)], ids=repr)
def test_a_cutoff_inside_a_gap_warns(prior, channel):
    with pytest.warns(UserWarning, match=GAP) as caught:
        assert pg.Economy(prior, channel, 5).max_revenue < two_type_revenue() - 1e-3
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "use",
    [
        lambda channel: pg.Economy(CAMPS, channel, 30).log_max_revenue,
        lambda channel: pg.Economy(CAMPS, channel, 30).rule(1),
        lambda channel: pg.Economy(CAMPS, channel, 30).solve(-100),
        lambda channel: pg.Economy(CAMPS, channel, 30).frontier([0]),
        lambda channel: pg.HierarchicalEconomy({0: CAMPS}, channel, 3).rule(0),
        lambda channel: pg.financing_threshold(CAMPS, type(channel)),
    ],
)
def test_added_noise_warns_wherever_rent_is_counted(use):
    with pytest.warns(UserWarning, match=GAP):
        use(pg.Laplace(scale=1))


@pytest.mark.parametrize("prior", [CAMPS, MIXTURE], ids=["histogram", "mixture"])
@pytest.mark.parametrize("cutoff", [2, 1.999999])
def test_the_advice_gives_the_revenue_of_the_real_types(prior, cutoff):
    revenue = pg.Economy(prior, one_bit(cutoff), 5).max_revenue
    assert revenue == pytest.approx(two_type_revenue(), rel=1e-5)
    assert round(revenue, 3) == 0.490


def test_there_is_no_warning_where_no_rent_is_wasted():
    for cutoff in (-0.995, 2.005):
        pg.Economy(CAMPS, one_bit(cutoff), 5).rule(1)
    assert CAMPS.shape.gaps
    # A density that vanishes at an end, or at a point, leaves no gap.
    for distribution in (stats.beta(200, 300), stats.beta(0.1, 0.1), stats.triang(0.5)):
        assert not pg.Prior(distribution).shape.gaps


@pytest.mark.parametrize("revenue", [-math.inf, 0.48])
def test_the_best_channel_puts_no_cutoff_inside_a_gap(revenue):
    rule = pg.optimal_design(CAMPS, 5, epsilon=2, revenue=revenue, max_bins=2)
    assert rule.economy.channel.cutoffs == pytest.approx([2], abs=1e-5)
    assert rule.revenue >= revenue - 1e-9
