"""The density of a proposal, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from lifezoo.models.numerics.proposals import Proposal


@pytest.mark.parametrize(("size", "laws"), [(1, 2), (3, 1), (3, 12), (4, 30)])
def test_laws_of_very_different_widths_far_from_the_origin(size, laws):
    rng, shares = np.random.default_rng(0), np.full(laws, 1 / laws)
    roots = (np.eye(size) + rng.normal(0, 0.2, (laws, size, size))) * np.geomspace(1, 1e-3, laws)[:, None, None]
    centres, covariances = 1e4 + rng.normal(0, 5, (laws, size)), roots @ roots.transpose(0, 2, 1)
    proposal = Proposal(shares, centres, covariances, heavy=0.1, wide=0.2)
    x = proposal.points(rng.random((size + 1, 5000)))
    whole = covariances.mean(axis=0) + np.cov(centres.T, ddof=0)
    wanted = 0.1 * stats.multivariate_t(centres.mean(axis=0), whole, df=2).pdf(x.T)
    for centre, covariance in zip(centres, covariances, strict=True):
        narrow, wide = (stats.multivariate_normal(centre, times * covariance).pdf(x.T) for times in (1, 4))
        wanted += 0.9 / laws * (0.8 * narrow + 0.2 * wide)
    np.testing.assert_allclose(proposal.log_density(x), np.log(wanted), atol=1e-6)
