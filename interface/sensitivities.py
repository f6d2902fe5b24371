"""One model under several priors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from lifezoo.inference.decisions.losses import Loss, several
from lifezoo.inference.engines import fit
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Question, Target
from lifezoo.models.basics.display import unprocessed
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.basics.frames import guarded
from lifezoo.models.model import Model, as_model
from lifezoo.models.samples.conditions import Condition

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    table: pd.DataFrame
    """The summary of each fit, by quantity and prior."""
    fits: Mapping[str, Fit]
    _items: list[Question]

    def plot(self) -> "Figure":
        """A panel for each quantity and target, with a density for each prior."""
        from lifezoo.plots.overlays import sensitivity_figure

        return sensitivity_figure(self.fits, self._items)

    def __repr__(self) -> str:
        return str(self.table.to_string(float_format="{:.4g}".format))

    def _repr_html_(self) -> str:
        from lifezoo.plots.style import embedded

        table = self.table.to_html(float_format="{:.4g}".format)
        return unprocessed(table + embedded(self.plot(), "The posterior under each prior"))


def sensitivity(
    model: Model,
    priors: Mapping[str, Mapping[str, object] | None],
    quantities: Iterable[Question] | None = None,
    losses: Iterable[Loss] | None = None,
    targets: Iterable[Target] = (),
    *,
    prob: float = 0.95,
    method: str | None = None,
    seed: int | None = None,
    at: Mapping[str, Condition] | None = None,
) -> Sensitivity:
    """Fit a model under several priors, and set the answers side by side.

    Parameters
    ----------
    model : Model
        The family, the sample and the priors.
    priors : dict
        By name, what to pass to `model.with_priors`. None stands for the defaults.
    quantities : list, optional
        Parameters by name, or quantities such as `lz.Reliability(5)`.
    losses : list, optional
        The losses under which to give Bayes estimates.
    targets : list, optional
        What to predict, such as `lz.Next(1)`.
    prob : float
        The probability that an interval holds.
    method : str, optional
        The engine: by default quadrature, or "auto" for a mixture, a regression or a built family.
    seed : int, optional
        The same seed gives the same result.
    at : dict, optional
        For a regression, the condition under which to answer, such as {"celsius": 40}.

    Returns
    -------
    Sensitivity
        `table` has the numbers, `plot()` draws the posteriors over each other, and `fits` has the fits.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> result = lz.sensitivity(model, {"default": None, "firm": {"shape": P.between(0.8, 1.2)}}, ["shape"])
    >>> {name: round(fit.estimate("shape"), 2) for name, fit in result.fits.items()}
    {'default': 0.76, 'firm': 0.9}
    """
    model = as_model(model)
    if not isinstance(priors, Mapping) or not priors or not all(isinstance(p, Mapping | None) for p in priors.values()):
        raise LifezooError('Give the priors by name: {"vague": P.reference(), "firm": {"shape": P.Gamma(20, 10)}}.')
    fits = {}
    for name, prior in priors.items():
        try:
            each = Model(model.family, model.sample, model.known) if prior is None else model.with_priors(prior)
            fits[str(name)] = fit(
                each, method or ("auto" if each.is_mixture or not each.mapping.is_plain else "quadrature"), seed=seed
            )
            if at is not None:
                fits[str(name)] = fits[str(name)].at(**at)
        except LifezooError as error:
            raise type(error)(f"Under the prior {name!r}: {error}") from None
    items = [*(next(iter(fits.values())).model.free if quantities is None else several(quantities)), *several(targets)]
    losses = None if losses is None else several(losses)
    tables = {name: each.summary(items, losses, prob) for name, each in fits.items()}
    table = pd.concat(tables, names=["prior"]).swaplevel()
    by_quantity = [i + j * len(items) for i in range(len(items)) for j in range(len(fits))]
    return Sensitivity(guarded(table.iloc[by_quantity]), fits, items)
