"""Simulation studies in one call."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifezoo.inference.decisions.losses import Loss
from lifezoo.inference.predictive.targets import Question, Target
from lifezoo.inference.studies import runner, tables
from lifezoo.inference.studies.checkpoint import Checkpoint
from lifezoo.inference.studies.columns import Estimator
from lifezoo.inference.studies.design import make_design
from lifezoo.latex import study_table
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import unprocessed
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.basics.files import PathLike, delivered
from lifezoo.models.basics.frames import guarded
from lifezoo.models.basics.parallel import job_count
from lifezoo.models.basics.plain import literal
from lifezoo.models.samples.conditions import Condition

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    table: pd.DataFrame
    """A row for each scheme, prior, quantity and estimator. `<figure>_se` is its Monte Carlo error."""
    failures: pd.DataFrame
    """Why replications failed or were unreliable, and how many."""
    reps: int
    seed: int
    prob: float
    _estimators: tuple[Estimator, ...] = ()

    @property
    def _by_setting(self) -> pd.DataFrame:
        """With any true values as a part of the scheme's name."""
        if "truth" not in self.table:
            return self.table
        return self.table.assign(scheme=self.table["truth"] + "; " + self.table["scheme"]).drop(columns="truth")

    def to_csv(self, path: PathLike | None = None) -> str:
        """The table as CSV, also written to `path` if one is given."""
        return delivered(self.table.to_csv(index=False, lineterminator="\n"), path)

    def to_latex(self, path: PathLike | None = None, digits: int = 4, caption: str | None = None) -> str:
        """The table in the papers' layout. It needs no LaTeX package."""
        return delivered(study_table(self._by_setting, validation.whole("digits", digits, most=15), caption), path)

    def plot(self, quantities: Iterable[str] | None = None) -> "Figure":
        """Risk and coverage by scheme, for the quantities with these labels (all by default)."""
        from lifezoo.plots.overlays import study_figure

        return study_figure(self._by_setting, self._estimators, self.prob, quantities)

    def _parts(self) -> tuple[str, list[pd.DataFrame]]:
        brief = self.table[[name for name in self.table if not name.endswith("_se")]]
        title = f"Study: {self.reps:,} replications, seed {self.seed}, {100 * self.prob:g}% intervals"
        return title, [brief, self.failures] if len(self.failures) else [brief]

    def __repr__(self) -> str:
        title, frames = self._parts()
        return "\n".join([title, *(frame.to_string(index=False, float_format="{:.4g}".format) for frame in frames)])

    def _repr_html_(self) -> str:
        title, frames = self._parts()
        body = "".join(frame.to_html(index=False, float_format="{:.4g}".format) for frame in frames)
        return unprocessed(f"<strong>{escape(title)}</strong>{body}")


def study(
    family: object,
    truth: object,
    schemes: object,
    priors: Mapping[str, object] | None = None,
    quantities: Iterable[Question] | None = None,
    losses: Iterable[Loss] | None = None,
    targets: Iterable[Target] | None = None,
    reps: int = 1000,
    seed: int | None = None,
    *,
    methods: Iterable[str] = ("mle", "bayes"),
    intervals: Iterable[str] = (),
    bootstrap_reps: int = 500,
    system: tuple[int, int] | None = None,
    method: str | None = None,
    formula: str | Sequence[str] | None = None,
    at: Mapping[str, Condition] | None = None,
    prob: float = 0.95,
    kind: str = "equal",
    n_jobs: int = -1,
    client: "Client | None" = None,
    checkpoint: PathLike | None = None,
    progressbar: bool = True,
    **options: float,
) -> Study:
    """Bias, risk, interval length and coverage over `reps` simulated samples of each scheme.

    A list of true values, or a dict of them by name, gives one table with the further column `truth`.

    Parameters
    ----------
    family : Family or str
        A family, such as `lz.Weibull`, or its name.
    truth : dict or "prior"
        The true parameters, or "prior" to draw them anew each time. For stress-strength, give {"stress": …, "strength":
        …} and perhaps "upper"; the family, each scheme and each prior may then be one for all, or given in the same
        way.
    schemes : dict
        The experiments, by name.
    priors : dict, optional
        The priors, by name. All see the same samples.
    quantities : list, optional
        Parameters by name, or quantities such as `lz.Reliability(5)`.
    losses : list, optional
        The losses under which to give Bayes estimates.
    targets : list, optional
        What to predict, such as `lz.Next(1)`.
    reps : int
        The number of samples of each scheme.
    seed : int, optional
        The same seed gives the same table, however the work is shared out.
    methods, intervals : list of str
        Those of `lz.table`. Each interval that is listed gets rows of its own.
    bootstrap_reps : int
        The replicates of a bootstrap, for each sample.
    system : (s, k), optional
        In a stress-strength study: at least s of k strengths must exceed the stress.
    method : str, optional
        The engine: by default quadrature for one law of up to two parameters, and otherwise "auto".
    formula : str or list of str, optional
        For a regression. The schemes then have conditions, as in `lz.TypeII(20, 10).at(celsius=80)`.
    at : dict, optional
        For a regression, the condition under which to answer, such as {"celsius": 40}.
    prob : float
        The probability that an interval holds.
    kind : {"equal", "hdi", "hpd", "lower", "upper"}
        Equal tails, the shortest interval (under either name), or one bound alone.
    n_jobs : int
        The number of processes; -1 uses all cores.
    client : dask.distributed.Client, optional
        A cluster, in place of the processes.
    checkpoint : path, optional
        A folder to which finished work is written, and from which the same call resumes.
    progressbar : bool
        Whether to show the progress.
    **options
        Further arguments of `lz.fit`, such as `draws`.

    Returns
    -------
    Study
        `table` has the figures with their standard errors, and `failures` the reasons for which replications failed. It
        also has `plot()`, `to_csv(path)` and `to_latex(path)`.

    Examples
    --------
    >>> schemes = {"10 of 20": lz.TypeII(20, 10)}
    >>> result = lz.study(lz.Exponential, {"rate": 1}, schemes, reps=20, seed=1, n_jobs=1, progressbar=False)
    >>> result.table["estimator"].tolist()
    ['SquaredError()', 'MLE']
    """
    arguments = {name: value for name, value in locals().items() if name != "options"} | options
    store = None if checkpoint is None else Checkpoint(checkpoint)
    if (truths := _several_truths(family, truth, schemes)) and not (store and store.saved):
        return _side_by_side(truths, arguments)
    if seed is None:
        seed = store.saved.get("seed") if store and store.saved else int(np.random.default_rng().integers(2**32))
    seed = validation.whole("seed", seed, least=0, most=2**128)
    designed = partial(
        make_design,
        family,
        truth,
        schemes,
        priors,
        quantities,
        losses,
        targets,
        reps=reps,
        seed=seed,
        method=method,
        methods=methods,
        intervals=intervals,
        bootstrap_reps=bootstrap_reps,
        system=system,
        formula=formula,
        at=at,
        prob=prob,
        kind=kind,
        options=dict(sorted(options.items())),
    )
    design = designed()
    if store and store.saved and not store.began_with(design):  # it may have the defaults of an earlier release
        earlier = designed(former=True)
        design = next(filter(store.began_with, [earlier, replace(design, method=earlier.method)]), design)
    for plan in design.schemes.values():
        for scheme in plan:
            scheme.require_size()
    batches = runner.run(design, job_count(n_jobs), client, store, progressbar)
    result = Study(
        guarded(tables.figures(design, batches)),
        guarded(tables.troubles(design, batches)),
        design.reps,
        seed,
        prob,
        tuple(design.shown),
    )
    if len(result.failures):
        worst = result.failures.loc[result.failures["count"].idxmax()]
        counts = " and ".join(
            f"up to {most} of {design.reps} replications {words}"
            for column, words in (("failed", "failed"), ("unreliable", "were unreliable"))
            if (most := result.table[column].max())
        )
        warn(f"In some rows {counts}: see .failures. Most often: {worst['reason']}")
    return result


def _several_truths(family: object, truth: Any, schemes: Any) -> dict[str, Any]:
    """By name. Nothing if there is one, or if they are those of a stress and a strength."""
    plans = schemes.values() if isinstance(schemes, Mapping) else ()
    paired = any(isinstance(each, list | tuple | Mapping) for each in (family, *plans))
    if isinstance(truth, list) and not paired and all(isinstance(each, Mapping) for each in truth):
        named = {", ".join(f"{name}={literal(value)}" for name, value in each.items()): each for each in truth}
        if len(named) < max(len(truth), 1):
            raise LifezooError("The list of true values is empty, or has one twice.")
        return named
    nested = isinstance(truth, Mapping) and all(isinstance(each, Mapping) for each in truth.values())
    return {str(name): each for name, each in truth.items()} if nested and "strength" not in truth else {}


def _side_by_side(truths: Mapping[str, Any], arguments: dict[str, Any]) -> Study:
    """One study for each, all with one seed, so that their differences are not due to chance alone."""
    folder, found = arguments["checkpoint"], dict[str, Study]()
    listed = {name: list(v) for name, v in arguments.items() if isinstance(v, Iterator)}
    for number, (label, truth) in enumerate(truths.items(), 1):
        own = None if folder is None else Path(folder).expanduser() / f"truth-{number}"
        seed = next((each.seed for each in found.values()), arguments["seed"])
        arguments |= listed | {"truth": truth, "checkpoint": own, "seed": seed}
        found[label] = study(**arguments)
    table, failures = (
        guarded(
            pd.concat({label: getattr(each, name) for label, each in found.items()}, names=["truth"])
            .reset_index(0)
            .reset_index(drop=True)
        )
        for name in ("table", "failures")
    )
    return replace(found[label], table=table, failures=failures)
