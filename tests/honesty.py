"""The standard of accuracy of importance sampling, as a check over seeds."""

import numpy as np

import lifezoo as lz


def assert_honest(model, quantities, at=None, seeds=20):
    """The scatter of each mean and median is within 1.5 times its stated error, which 50,000 draws would have."""
    fits = [lz.fit(model, "importance", seed=seed) for seed in range(seeds)]
    fits = [fit for fit in fits if fit.diagnostics.ok]
    assert len(fits) >= 0.8 * seeds
    for quantity in quantities:
        views = [fit.at(**at) if at and not isinstance(quantity, str) else fit for fit in fits]
        law, posterior = views[0].core.law(quantity), views[0].core.posterior
        values = views[0].core.quantity(quantity).value(posterior.p)
        sd = np.sqrt(posterior.average((values - posterior.average(values)) ** 2))
        slope = np.diff(law.ppf([0.45, 0.55]))[0] / 0.1
        for loss, of_one_draw in ((lz.SquaredError(), sd), (lz.AbsoluteError(), slope / 2)):
            found = [view.estimate(quantity, loss) for view in views]
            stated = np.median([estimate.mcse for estimate in found])
            assert np.std(found, ddof=1) < 1.5 * stated, (quantity, loss)
            assert stated < 1.1 * of_one_draw / np.sqrt(50_000), (quantity, loss)
