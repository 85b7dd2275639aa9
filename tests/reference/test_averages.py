"""The reference averages against closed forms and adaptive quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

from pglib.reference import averages

NOISES = [stats.norm(scale=0.3), stats.laplace(scale=2), stats.logistic(scale=0.05)]
REPORTS = np.array([-0.5, 0.1, 1.5])


@pytest.mark.parametrize("noise", NOISES)
def test_a_square_and_a_step_have_their_known_averages(noise):
    signals, chances = averages.quadrature(noise, REPORTS, kinks=[0.37])
    assert chances @ signals**2 == pytest.approx(REPORTS**2 + noise.var(), rel=1e-12)
    assert chances @ (signals > 0.37) == pytest.approx(noise.sf(0.37 - REPORTS), abs=1e-13)


@pytest.mark.parametrize("noise", NOISES)
def test_the_envelope_of_a_step_is_the_integral_that_defines_it(noise):
    def allocation(report):
        return noise.sf(0.37 - report)

    rents = [integrate.quad(allocation, -0.5, r, points=[0.37])[0] for r in REPORTS]
    expected = REPORTS * allocation(REPORTS) - rents
    assert averages.step_envelope(noise, 0.37, REPORTS, -0.5) == pytest.approx(expected, abs=1e-9)


def test_an_envelope_under_other_noise_is_refused():
    with pytest.raises(ValueError, match="uniform"):
        averages.step_envelope(stats.uniform(-1, 2), 0, REPORTS, -0.5)
