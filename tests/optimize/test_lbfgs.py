"""What the ascent reports where its line search fails."""

import numpy as np
import pytest

from twin.optimize.ascent.lbfgs import StopRule, ascend


@pytest.mark.parametrize(("slope", "status"), [(1e-5, "converged"), (0.1, "stalled")])
def test_a_failed_step_is_a_stall_only_if_it_promised_a_gain_that_matters(slope, status):
    def function(point):
        return -1e-8 * point.any(), np.full_like(point, slope)

    assert ascend(function, np.zeros((2, 2), complex), StopRule(1e-3, 10)).status == status
