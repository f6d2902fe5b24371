"""The ratio of one quantity in two populations, such as an acceleration factor."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from lifezoo.inference.answers import Answers
from lifezoo.inference.comparisons.populations import Compared, Comparison, Pairs, checked_fits, effective_draws, sobol
from lifezoo.inference.posterior.lattice import Lattice
from lifezoo.inference.posterior.weighted import Posterior, step_quantiles
from lifezoo.inference.quantities import Quantity, QuantityLike
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.tree import Values


def _log_ratio(quantities: Sequence[Quantity], populations: Sequence[Values]) -> Array:
    first, second = (q.log_size(q.link(p)) for q, p in zip(quantities, populations, strict=True))
    return first - second


def _log_quantiles(posterior: Posterior, quantity: Quantity, probs: Array) -> Array:
    if isinstance(posterior, Lattice) and (contours := posterior.contours(quantity)):
        scores = np.linspace(-4.8, 4.8, 49)
        links = contours.quantiles(ndtr(scores))[0]
        if np.isfinite(links).all():
            return quantity.log_size(PchipInterpolator(scores, links)(np.clip(ndtri(probs), -4.8, 4.8)))
        posterior = posterior.denser(len(probs))  # no polynomial leads up to an infinite value
    return quantity.log_size(step_quantiles(quantity.link(posterior.p), posterior.weights, probs))


class Contrast(Comparison):
    """The posterior (or the MLE) of the ratio first/second."""

    def __init__(self, fits: Sequence[Answers], quantity: QuantityLike) -> None:
        cores = [fit.core for fit in fits]
        self._each = [core.quantity(quantity) for core in cores]
        for core, each in zip(cores, self._each, strict=True):
            if each.bounds[0] < 0 and core.posterior.average(each.value(core.posterior.p) <= 0) > 1e-6:
                raise LifezooError(f"A ratio needs a positive quantity, but {each!r} can be zero or negative.")
        ratio = Compared(f"the ratio of {self._each[0]!r}", False, partial(_log_ratio, self._each), cores)
        super().__init__(fits, ratio, [id(core.whole) for core in cores])

    def _paired(self) -> Pairs:
        """Independent posteriors are paired through their quantile functions."""
        logs, effective = [], np.inf
        for core, each, probs in zip(self._cores, self._each, sobol(2, 16), strict=True):
            logs.append(_log_quantiles(core.posterior, each, probs))
            if core.posterior.sampled and np.ptp(link := each.link(core.posterior.p)):
                effective = min(effective, effective_draws(core.posterior, np.argsort(link)))
        return Pairs(logs[0] - logs[1], effective)

    @quiet
    def probability(self, above: float | None = None, below: float | None = None) -> float:
        """The posterior probability that the ratio is above, below or between values.

        Parameters
        ----------
        above, below : float, optional
            Give one or both.

        Returns
        -------
        Estimate
            A float.

        Examples
        --------
        >>> cool, hot = lz.TypeII(6).observe([410, 650, 880, 990]), lz.TypeII(6).observe([52, 70, 115, 140])
        >>> sample = lz.combine(cool.at(celsius=60), hot.at(celsius=100))
        >>> fit = lz.fit(lz.Model(lz.Weibull, sample, {"shape": 2}, "scale ~ arrhenius(celsius)"), "auto")
        >>> round(lz.contrast(fit.at(celsius=60), fit.at(celsius=100), "scale").probability(above=3), 1)
        1.0
        """
        if self._classical:
            raise LifezooError('An MLE gives no probability. Use interval(kind="log"), or contrast Bayesian fits.')
        if above is None and below is None:
            raise LifezooError("Say which probability is wanted, as in probability(above=1).")
        low = -np.inf if above is None else np.log(validation.number("above", above, least=0))
        high = np.inf if below is None else np.log(validation.number("below", below, above=above or 0))
        posterior = self._law.posterior
        if np.isinf(posterior.link(self._quantity)).any():
            posterior = posterior.denser(2**16)
        elif isinstance(posterior, Lattice) and (contours := posterior.contours(self._quantity)):
            under = contours.at(np.clip([low, high], -1e100, 1e100))[0].sum(axis=1)
            return float(np.clip(under[1] - under[0], 0, 1))
        link = posterior.defined(self._quantity, posterior.link(self._quantity))
        # An infinite ratio is above every value, and a ratio of zero is below every one.
        inside = ((link > low) | (above is None)) & ((link < high) | (below is None))
        return min(float(posterior.average(inside)), 1.0)

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [
            (place, text)
            for place, core in zip(("first", "second"), self._cores, strict=True)
            for name, text in core.rows
            if name in ("condition", "cause")
        ]
        rows.append(("MLE", f"{self.estimate():.4g}") if self._classical else ("median", f"{self._law.ppf(0.5):.4g}"))
        rows += self._interval_rows()
        if not self._classical:
            rows.append(("P(ratio > 1)", f"{self.probability(above=1):.3f}"))
        return f"Ratio of {self._each[0]!r}, first over second", rows


def contrast(first: Answers, second: Answers, quantity: QuantityLike) -> Contrast:
    """The ratio first/second of a quantity. That of a percentile at two stresses is the acceleration factor.

    Parameters
    ----------
    first, second : Fit or MLE
        Conditions or causes of one fit are paired by its posterior, and separate fits are independent.
    quantity : str, quantity or function
        A parameter's name, a quantity such as `lz.Reliability(5)`, or a function that takes parameters by name.

    Returns
    -------
    Contrast
        It has `estimate(loss)`, `interval(prob, kind)` and `probability(above, below)`.

    Examples
    --------
    >>> cool, hot = lz.TypeII(6).observe([410, 650, 880, 990]), lz.TypeII(6).observe([52, 70, 115, 140])
    >>> sample = lz.combine(cool.at(celsius=60), hot.at(celsius=100))
    >>> fit = lz.fit(lz.Model(lz.Weibull, sample, {"shape": 2}, "scale ~ arrhenius(celsius)"), "auto")
    >>> factor = lz.contrast(fit.at(celsius=60), fit.at(celsius=100), lz.Percentile(50))
    >>> round(factor.estimate(lz.AbsoluteError()))
    7
    """
    checked_fits("contrast", [first, second])
    return Contrast([first, second], quantity)
