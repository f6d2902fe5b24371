"""A posterior, whichever engine found it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lifezoo.inference.answers import Answers
from lifezoo.inference.core import BayesianCore
from lifezoo.inference.posterior import compat
from lifezoo.inference.posterior.compat import InferenceData
from lifezoo.inference.posterior.diagnostics import Diagnostics
from lifezoo.inference.posterior.idata import Extras, prior_group, replicates
from lifezoo.inference.posterior.weighted import Draws, Posterior
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import shortened
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.geometry.weibayes import weibayes_advice
from lifezoo.models.joint_priors.completion import default_prior
from lifezoo.models.model import Model


class Fit(Answers):
    """The posterior of a model, as `lz.fit` returns it. Every engine gives the same kind of fit.

    Attributes
    ----------
    model : Model
        What was fitted.
    method : str
        The engine that ran.
    seed : int
        It repeats the fit, even if you gave none.
    diagnostics : Diagnostics
        Whether the engine passed its checks.
    notes : tuple of str
        The warnings that the fit drew, such as a conflict between a prior and the data.
    idata : InferenceData or DataTree
        The draws, for ArviZ.

    Examples
    --------
    >>> fit = lz.fit(lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv")), "auto")
    >>> fit.diagnostics.ok
    True
    """

    core: BayesianCore

    def __init__(
        self,
        model: Model,
        method: str,
        seed: int | None,
        posterior: Posterior,
        diagnostics: Diagnostics,
        drawn: tuple[Draws, Extras] | Callable[[], tuple[Draws, Extras]],
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(BayesianCore(model, posterior, drawn))
        self.method, self.seed, self.diagnostics = method, seed, diagnostics
        self.notes = notes
        """What was said about the model when it was fitted, apart from the diagnostics."""

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "idata"}

    @cached_property
    def idata(self) -> InferenceData:
        """The draws for ArviZ, made on first use. After quadrature they are independent."""
        return compat.container(self.core.groups)

    def to_arviz(
        self, prior: bool = False, posterior_predictive: bool = False, seed: validation.Seed = 0
    ) -> InferenceData:
        """A copy of `idata`, with the groups that ArviZ's prior and predictive plots need.

        Parameters
        ----------
        prior : bool
            Whether to add draws from the prior.
        posterior_predictive : bool
            Whether to add replicates. Each reruns the sample's own scheme, so it is censored as the data were.
            `observed_data` then holds only `time`, and its other columns move to `constant_data`.
        seed : int, optional
            The same seed gives the same result.

        Returns
        -------
        InferenceData or DataTree
            Whichever the installed ArviZ uses.

        Examples
        --------
        >>> model = lz.Model(lz.Exponential, lz.datasets.load("fluid-34kv"), {"rate": P.Gamma(1, 10)})
        >>> "rate" in lz.fit(model, "auto").to_arviz(prior=True).prior
        True
        """
        groups = {name: group.copy(deep=True) for name, group in self.core.groups.items()}
        rng = validation.generator(seed)
        if self.core.parent and (prior or posterior_predictive):
            raise LifezooError("Priors and replicates belong to the whole fit, not to one condition or cause of it.")
        if prior and not self.own_priors:
            raise LifezooError("lifezoo has not seen the priors of your own model. Use pm.sample_prior_predictive.")
        if prior:
            groups["prior"] = prior_group(self.model, map(str, groups["posterior"]), len(self.core.draws.weights), rng)
        if posterior_predictive:
            groups["posterior_predictive"] = replicates(self.model.sample, self.core.draws, rng)
            groups["constant_data"] = groups["observed_data"].drop_vars("time")
            # ArviZ looks for a status under the name of the times: 1 for a failure, and 0 for a censored unit.
            groups["constant_data"]["time"] = (groups["constant_data"]["high"] < float("inf")).astype(int)
            groups["observed_data"] = groups["observed_data"][["time"]]
        return compat.container(groups)

    @property
    def own_priors(self) -> bool:
        """False for draws from a model that lifezoo has not seen, and for one condition or cause of a larger fit."""
        return self.method != "draws" and self.core.parent is None

    @property
    def advice(self) -> str:
        """How to give the shape, if it is left to its default prior and the sample has at most one failure."""
        model = self.model
        if not self.own_priors or "shape" not in model.free:
            return ""
        by_default = model.priors["shape"] == default_prior(model.mapping, "shape")
        return weibayes_advice(model.mapping, model.sample, model.free).strip() if by_default else ""

    def describe(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [*self.core.rows, ("data", self.model.sample.tally)]
        for name, prior in self.model.prior_rows():
            if name in self.model.free:
                low, median, high = self.core.law(name).ppf(np.array([0.025, 0.5, 0.975]))
                found = f"median {median:.4g}, 95% interval {low:.4g} to {high:.4g}"
                prior = f"{found}; prior {prior}" if self.own_priors else found
            rows.append((name, shortened(prior)))
        rows.append(("diagnostics", f"{'ok' if self.diagnostics.ok else 'NOT OK'}: {self.diagnostics.figures}"))
        rows += [("warning", text) for text in (*self.diagnostics.problems, *self.notes)]
        if self.advice:
            rows.append(("advice", self.advice))
        return f"Fit: {self.model.family!r} by {self.method}", rows
