"""The predictive distribution of an unobserved time: its conditional law, averaged over the posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from lifezoo.inference.decisions.estimate import Estimate, QuantityLaw, Unknown, unannounced
from lifezoo.inference.decisions.existence import Average, expect, log_average
from lifezoo.inference.decisions.losses import (
    AbsoluteError,
    Cost,
    Linex,
    Loss,
    MeanLoss,
    SquaredError,
    SquaredLog,
    as_loss,
)
from lifezoo.inference.posterior import intervals
from lifezoo.inference.posterior.weighted import Posterior
from lifezoo.inference.predictive.conditional import Conditional, Nodes, StagedConditional
from lifezoo.inference.predictive.quantile_search import QuantileSearch
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import Described
from lifezoo.models.basics.errors import LifezooError, UnreliableEstimateWarning, warn
from lifezoo.models.numerics.arrays import NUMPY, Array, quiet
from lifezoo.models.priors.base import Size
from lifezoo.models.tree import Role, Values
from lifezoo.models.tree.distribution import points

TAIL_TOLERANCE = 1e-3
"""For the odd-against-even error of a tail probability, relative to that probability."""
_BLOCK = 400_000


class Predictive(Unknown, Described):
    """What predictions of times and of counts share."""

    def __init__(
        self, posterior: Posterior, label: str, bounds: tuple[float, float], plug_in: Callable[[], "Predictive"]
    ) -> None:
        # Not a method: that cycle would keep a study's past posteriors in memory.
        super().__init__(posterior, label, bounds, partial(_plug_in_mean, plug_in, label))
        self._plug_in = plug_in
        self.caption = label
        """The target in words, with its unit."""
        self.calibrate: Callable[[Array, int, validation.Seed, int], Array] | None = None
        """An MLE sets it: from the levels that are wanted to those of the plug-in law that give them."""
        self.likeliest: Callable[[], float] | None = None
        """An MLE sets it too."""

    def most_likely(self) -> Estimate:
        """The maximum likelihood predictor: it maximises the likelihood over the target and the parameters together.

        Beside it, `mean` is the best unbiased predictor at the estimate, and `median` the conditional median one.
        """
        if self.likeliest is None:
            raise LifezooError("The maximum likelihood predictor belongs to an MLE: lz.mle(model).predict(target).")
        return Estimate(self.likeliest())

    def interval(
        self,
        prob: float = 0.95,
        kind: str = "equal",
        loss: Loss | None = None,
        *,
        method: str = "plug-in",
        reps: int = 2000,
        seed: validation.Seed = None,
        n_jobs: int = 1,
    ) -> tuple[float, float]:
        """A predictive interval. A count's ends are whole numbers, both included, with at least the probability.

        Parameters
        ----------
        prob : float
            The probability that an interval holds.
        kind : {"equal", "hdi", "hpd", "lower", "upper"}
            Equal tails, the shortest interval (under either name), or one bound alone.
        loss : loss, optional
            For a time, it gives Abu Awwad's bounds, at which the Bayes estimate of P(Y > y | parameters) takes the two
            levels. Only under squared error do they hold the probability.
        method : {"plug-in", "bootstrap"}
            For an MLE, "bootstrap" widens the interval for the error of the estimate, from new runs of the experiment.
        reps : int
            The number of bootstrap replicates.
        seed : int, optional
            The same seed gives the same result.
        n_jobs : int
            The number of processes; -1 uses all cores.

        Returns
        -------
        tuple of float
            Its two ends.

        Examples
        --------
        >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("rainfall-records")), "auto")
        >>> record = fit.predict(lz.Next(1))
        >>> print("{:.1f} to {:.1f}".format(*record.interval(0.9, "hdi")))
        38.0 to 45.5
        """
        if validation.choice("method", method, ("plug-in", "bootstrap")) == "plug-in":
            return self._interval(prob, kind, loss)
        if self.calibrate is None or loss is not None:
            raise LifezooError(
                'method="bootstrap" is for an MLE, with no loss=. A Bayesian prediction needs no calibration.'
            )
        levels = intervals.levels(prob, validation.choice("kind", kind, ("equal", "lower", "upper")))
        low, high = self._ppf(self.calibrate(levels, reps, seed, n_jobs))
        return float(low), float(high)

    def _interval(self, prob: float, kind: str, loss: Loss | None) -> tuple[float, float]:
        raise NotImplementedError

    def mean(self) -> Estimate:
        return self.estimate(SquaredError())

    def median(self) -> Estimate:
        return self.estimate(AbsoluteError())

    def _drawn(self, p: Values, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def resolved(self) -> Posterior:
        """A version of the posterior that is fine enough for the conditional law."""
        raise NotImplementedError

    @quiet
    def rvs(
        self, size: Size | None = None, seed: validation.Seed = None, random_state: validation.Seed = None
    ) -> Array:
        """Independent draws. `random_state` is SciPy's name for `seed`."""
        shape = () if size is None else tuple(validation.whole("size", n, least=0) for n in np.atleast_1d(size))
        count = validation.whole("size", np.prod(shape, dtype=float), least=0, most=10 * validation.MAX_VALUES)
        rng = validation.generator(random_state if seed is None else seed)
        posterior = self.resolved()
        chosen = rng.choice(len(posterior.weights), count, p=posterior.weights / posterior.weights.sum())
        blocks = [self._drawn(posterior.p.take(part), rng) for part in np.array_split(chosen, count // 50_000 + 1)]
        return np.concatenate(blocks).reshape(shape)[()]

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        low, median, high = self._ppf(np.array([0.025, 0.5, 0.975]))
        kind = "Prediction" if len(self.posterior.weights) > 1 else "Plug-in prediction"
        return f"{kind} of {self.label}", [("median", f"{median:.5g}"), ("95% interval", f"{low:.5g} to {high:.5g}")]


def _plug_in_mean(plug_in: Callable[[], Predictive], label: str) -> float:
    mean = unannounced(plug_in(), SquaredError())
    if not mean.reliable:
        raise LifezooError(
            f"A balanced loss needs the plug-in mean of {label}, which is infinite. Use AbsoluteError()."
        )
    return float(mean)


class Prediction(Predictive):
    """The predictive distribution of a time, as `fit.predict` returns it.

    As in SciPy it has `cdf`, `sf`, `pdf`, `ppf`, `rvs`, `mean` and `median`. `estimate(loss)` gives the point
    prediction under any loss.

    Attributes
    ----------
    never : float
        The probability that the failure never comes, as it may not under `lz.Limited`.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("rainfall-records")), "auto")
    >>> record = fit.predict(lz.Next(1))
    >>> print(f"{record.sf(45):.2f}")  # the probability that the next record is above 45
    0.11
    """

    def __init__(
        self, posterior: Posterior, law: Conditional | StagedConditional, label: str, plug_in: Callable[[], Predictive]
    ) -> None:
        super().__init__(posterior, label, (law.low, law.high), plug_in)
        self._law, self.axis = law, law.axis
        self._fine = posterior
        self._rules: dict[tuple[Posterior, int], Nodes] = {}

    @cached_property
    @quiet
    def never(self) -> float:
        """The probability that this failure never comes. It is zero unless some units cannot fail."""
        p, far = self.posterior.p, np.array(self.posterior.p.family.axis.far)
        if p.family.all_fail or self.bounds[1] < np.inf or not (p.family.log_sf(NUMPY, far, p) > -40).any():
            return 0.0
        share = float(self.posterior.average(np.nan_to_num(self._law.probabilities(far, p)[1])))
        return share if share > 1e-12 else 0.0

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        title, rows = super().describe()
        if self.never > 1e-6:
            rows.append(("never comes", f"with probability {self.never:.4g}"))
        return title, rows

    def cdf(self, y: ArrayLike) -> Array:
        return self._evaluate(y, 0, 0.0, 1.0 - self.never)

    def sf(self, y: ArrayLike) -> Array:
        return self._evaluate(y, 1, 1.0, self.never)

    def pdf(self, y: ArrayLike) -> Array:
        return self._evaluate(y, 2, 0.0, 0.0)

    def rough(self) -> "Prediction":
        """The same from fewer parameter values, for a picture."""
        if (posterior := self.posterior.preview()) is self.posterior:
            posterior = self.resolved().without_the_lightest()
        return Prediction(posterior, self._law, self.label, self._plug_in)

    def resolved(self) -> Posterior:
        if self._fine is self.posterior and self.posterior.can_refine:
            self._quantiles(np.array([0.01, 0.2, 0.5, 0.8, 0.99]))
        return self._fine

    @quiet
    def _evaluate(self, y: ArrayLike, part: int, below: float, above: float) -> Array:
        y = points(y)
        low, high = self.bounds
        values = np.where(y <= low, below, above)
        inside = (y > low) & (y < high) | (part == 2) & ((y == low) | (y == high)) & (y > self.axis.lowest) & (
            y < np.inf
        )
        posterior, log_y = self.resolved(), self.axis.position(y[inside])
        size = sum(values.size for values in posterior.p.logs.values())
        blocks = np.array_split(log_y, len(log_y) * size // _BLOCK + 1)
        evaluated = self._law.tails if part == 2 else self._law.probabilities
        found = [posterior.average(evaluated(block[:, None], posterior.p)[part]) for block in blocks]
        stretch = np.exp(self.axis.log_slope(log_y))
        values[inside] = np.concatenate(found) / stretch if part == 2 else np.minimum(np.concatenate(found), 1)
        return values[()]

    def _drawn(self, p: Values, rng: np.random.Generator) -> Array:
        return np.clip(self.axis.value(self._law.draw(p, rng)), *self.bounds)

    @cached_property
    @quiet
    def _frame(self) -> tuple[float, float]:
        """An origin and a unit for positions. On the whole line, they are those of the population."""
        if not self.axis.signed:
            return 0.0, 1.0
        centre, width = self.posterior.p.family.frame(NUMPY, self.posterior.centre)
        return float(np.ravel(centre)[0]), float(np.ravel(width)[0])

    def _log_time(self, s: Array) -> tuple[Array, Array]:
        """Map the real line onto the positions of the support; also give the slope."""
        (low, high), (centre, unit) = self.axis.position(self.bounds), self._frame
        if low > -np.inf and high < np.inf:
            return low + (high - low) * expit(s), (high - low) * expit(s) * expit(-s)
        if low > -np.inf:
            return low + unit * np.exp(s), unit * np.exp(s)
        if high < np.inf:
            return high - unit * np.exp(-s), unit * np.exp(-s)
        return (centre + unit * np.sinh(s), unit * np.cosh(s)) if self.axis.signed else (s, np.ones_like(s))

    def _first_guess(self, probs: Array) -> Array:
        """The position on that line of the quantiles at one typical set of parameters."""
        log_y, log_weights, _ = self._law.nodes(0, self.posterior.centre)
        if not (finite := np.isfinite(log_y)).all():
            known = log_y[finite] if finite.any() else self._log_time(np.array([-2.0, 0.7]))[0]
            log_y = np.clip(log_y, known.min(), known.max())
        order = np.argsort(log_y[:, 0])
        weights = np.exp(log_weights[order, 0])
        guess = np.interp(probs, np.cumsum(weights) - weights / 2, log_y[order, 0])
        (low, high), (centre, unit) = self.axis.position(self.bounds), self._frame
        if low == -np.inf and high == np.inf:
            return np.arcsinh((guess - centre) / unit) if self.axis.signed else guess
        distances = (guess - low) / unit, (high - guess) / unit
        above, below = (np.log(np.maximum(d, 1e-14)) if np.isfinite(d).all() else np.zeros(1) for d in distances)
        return above - below

    @quiet
    def _quantiles(self, probs: Array) -> tuple[Array, float]:
        if (endless := probs >= 1 - self.never).any():
            values, error = np.full(len(probs), np.inf), 0.0
            if not endless.all():
                values[~endless], error = self._quantiles(probs[~endless])
            return values, error
        if len(probs) > 64:
            parts = [self._quantiles(part) for part in np.array_split(probs, len(probs) // 64 + 1)]
            return np.concatenate([found for found, _ in parts]), max(error for _, error in parts)
        search = QuantileSearch(self._law, probs, self._first_guess(probs), self._log_time)
        if self._fine.preview() is not self._fine:
            search.start_on(self._fine.preview())
        _, terms, self._fine = self._fine.settle(search.solve_on, TAIL_TOLERANCE)
        positions = self._log_time(search.places)[0]
        values = np.clip(self.axis.value(positions), *self.bounds)
        if self._fine.sampled and len(probs) > 1:
            return values, np.nan  # only a point estimate reports its error
        error = self._fine.error(terms)
        if not self._fine.sampled and error > 3 * TAIL_TOLERANCE:
            warn(
                f"Quadrature could not confirm four digits of the prediction of {self.label}: "
                f"its tail probabilities may be off by {100 * error:.1g}% of their size."
            )
        return values, float(error * np.max(np.exp(self.axis.log_slope(positions)) * search.tail / search.densities))

    def _rule(self, posterior: Posterior, level: int) -> Nodes:
        if (posterior, level) not in self._rules:
            self._rules = dict(list(self._rules.items())[-1:])
            nodes = self._law.nodes(level, posterior.p)
            log_weights = nodes.log_weights - NUMPY.logsumexp(nodes.log_weights, axis=0)
            self._rules[posterior, level] = nodes._replace(log_weights=log_weights)
        return self._rules[posterior, level]

    def _average(self, loss: MeanLoss) -> Average:
        can_diverge, rough = loss.can_diverge(*self.bounds), []
        # Halving the step squares the error, but for a mixture, whose quantiles leap from one part to the next.
        tolerance = 1e-4 if self.posterior.p.family.with_role(Role.WEIGHT) or isinstance(loss, Cost) else 3e-3

        signed = self.bounds[0] < 0
        if signed and loss.needs_positive and (below := self.cdf(0)) > 1e-9:
            raise LifezooError(
                f"{loss!r} needs a positive value, but {self.label} is negative with the probability {below:.2g}. "
                "Use Linex."
            )

        def terms(posterior: Posterior) -> tuple[Array, Array | None]:
            for level in range(isinstance(loss, SquaredLog), 6):
                log_y, log_weights, edges = self._rule(posterior, level)
                log_weights = (
                    np.where(log_y > 0, log_weights, -np.inf) if signed and loss.needs_positive else log_weights
                )
                logs = loss.log_term(self.axis.value(log_y) if loss.uses_value else log_y, self.axis.log_size(log_y))
                parts = np.fmax(logs + log_weights, -np.inf)  # a node without weight counts for nothing
                top = parts.max(axis=0)
                shares = np.exp(np.maximum(parts - top, -50))
                total = shares.sum(axis=0)
                mean = np.where(np.isfinite(top), top + np.log(total), top)
                if isinstance(loss, Linex | SquaredLog) and np.any(np.abs(mean) < 1e-4):
                    mean = log_average(np.where(log_weights > -np.inf, logs, 0), log_weights)
                net = shares * np.sign(log_y) if signed and isinstance(loss, SquaredError) else shares
                odd = np.fmax(np.abs(net[::2].sum(axis=0) - net[1::2].sum(axis=0)) / total, 0)
                endless = (shares.max(axis=0, where=edges, initial=0) > 1e-4 * total) & can_diverge
                error = posterior.average(~endless * odd)
                if error < tolerance or logs.size > 1e7:
                    break
            rough.append(error > 0.03)
            if net is shares:
                return np.where(endless, np.inf, mean), None
            balance = np.nan_to_num(net.sum(axis=0) / total, nan=1.0)
            return np.where(endless, np.inf, mean + np.log(np.abs(balance))), np.sign(balance)

        average = expect(self.posterior.thinned(), terms, loss, can_diverge)
        return average._replace(trouble=average.trouble or ("rough" if any(rough) else ""))

    def _interval(self, prob: float, kind: str, loss: Loss | None) -> tuple[float, float]:
        """Only squared error makes `prob` a predictive probability."""
        loss = as_loss(loss)
        if isinstance(loss, SquaredError):
            return Unknown.interval(self, prob, kind)
        wanted = intervals.levels(prob, kind)
        if kind in intervals.SHORTEST:
            raise LifezooError(f'Bounds under {loss!r} come from no density, so there is no kind="hdi". Use "equal".')
        low, high = (self._bound(q, loss) if 0 < q < 1 else self.bounds[int(q)] for q in wanted)
        return low, high

    @quiet
    def _bound(self, level: float, loss: Loss) -> float:
        from scipy.optimize import brentq

        def survival(s: float) -> Estimate:
            quantity = _Survival(self._law, float(self._log_time(np.array(s))[0]))
            law = QuantityLaw(self.posterior, quantity, lambda: float(quantity.value(self._plug_in().posterior.p)[0]))
            return unannounced(law, loss)

        def gap(s: float) -> float:
            return 1 - level - survival(s)

        near = float(self._first_guess(np.array([level]))[0])
        direction, step = -np.sign(gap(near)) or 1.0, 0.1
        while direction * gap(near + direction * step) < 0 and step < 1e4:
            near, step = near + direction * step, 2 * step
        root = brentq(gap, near, near + direction * step, xtol=1e-8)
        if not all(survival(root + offset).reliable for offset in (-1e-6, 1e-6)):
            warn(
                f"A bound of {self.label} under {loss!r} rests on an expectation that is infinite or ruled by "
                "extreme values. Use SquaredError() or AbsoluteError().",
                UnreliableEstimateWarning,
            )
        return float(self.axis.value(self._log_time(np.array(root))[0]))


@dataclass(frozen=True, repr=False)
class _Survival(Quantity):
    """P(Y > y), given the parameters."""

    law: Conditional | StagedConditional
    log_y: float

    def __repr__(self) -> str:
        return "the conditional survival function"

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0

    def link(self, p: Values) -> Array:
        cdf, sf = self.law.probabilities(np.array(self.log_y), p)
        return -NUMPY.link(np.log(cdf), np.log(sf))

    def log_size(self, link: Array) -> Array:
        return -np.exp(-link)
