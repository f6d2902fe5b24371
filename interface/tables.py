"""A paper's table of estimates and intervals, in one call."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.inference.decisions.estimate import Estimate
from lifezoo.inference.decisions.losses import Loss, SquaredError, as_loss, several
from lifezoo.inference.engines import fit
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Question
from lifezoo.inference.studies.columns import (
    INTERVALS,
    METHODS,
    WITHOUT_LOSS,
    Columns,
    Estimator,
    applies,
    chosen,
    interval_name,
)
from lifezoo.latex import booktabs, escaped, number
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import unprocessed
from lifezoo.models.basics.errors import LifezooError, held_back, warn
from lifezoo.models.basics.files import PathLike, delivered
from lifezoo.models.basics.frames import guarded
from lifezoo.models.basics.progress import with_progress
from lifezoo.models.model import Model, PriorsLike, as_model
from lifezoo.models.samples.conditions import Condition
from lifezoo.results import html_table, text_table


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """A paper's table, as `lz.table` returns it. Print it, or write it with `to_csv` or `to_latex`.

    Attributes
    ----------
    table : DataFrame
        A row for each cell.
    prob : float
        The level of the intervals.
    seed : int
        It repeats the table.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> print(*lz.table(model, ["shape"], intervals=["wald"], seed=1).table.columns)
    quantity kind method loss estimate lower upper note
    """

    table: pd.DataFrame
    """A row for each quantity and method, with its `estimate` or its `lower` and `upper` ends, and any `note`."""
    prob: float
    seed: int

    def _cells(self, shown: Callable[[float], str], label: Callable[[str], str] = str) -> list[list[str]]:
        """A column for each quantity. A star marks a cell that has a note."""
        quantities = list(self.table["quantity"].unique())
        rows = [["", *map(label, quantities)]]
        for _, own in self._lines():
            first, by_quantity = own.iloc[0], {row.quantity: row for row in own.itertuples()}
            spans, prior = first["kind"] == "interval", f" [{first['prior']}]" if first.get("prior") else ""
            name = (
                f"{100 * self.prob:g}% {first['method']}"
                if spans
                else ", ".join(filter(None, first[["method", "loss"]]))
            )
            rows.append([label(name + prior), *(_cell(by_quantity.get(quantity), shown) for quantity in quantities)])
        return rows

    def _lines(self) -> list[tuple[Any, pd.DataFrame]]:
        """The rows of each printed line. Estimates come before intervals."""
        keys = [name for name in ("kind", "method", "loss", "prior") if name in self.table]
        return sorted(self.table.groupby(keys, sort=False), key=lambda line: line[0][0])

    def _notes(self) -> list[str]:
        key = ["Standard errors are in round brackets, and posterior risks in square ones."] * ("se" in self.table)
        return key + [f"* {note}" for note in self.table["note"].unique() if note]

    def to_csv(self, path: PathLike | None = None) -> str:
        """The table as CSV, with a row for each cell.

        Parameters
        ----------
        path : path, optional
            A file to write it to.

        Returns
        -------
        str
            The text.

        Examples
        --------
        >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
        >>> lz.table(model, ["shape"], intervals=["wald"]).to_csv().splitlines()[0]
        'quantity,kind,method,loss,estimate,lower,upper,note'
        """
        return delivered(self.table.to_csv(index=False, lineterminator="\n"), path)

    def to_latex(self, path: PathLike | None = None, digits: int = 4, caption: str | None = None) -> str:
        """The table for a paper. It needs the package booktabs. The notes of starred cells follow as comments.

        Parameters
        ----------
        path : path, optional
            A file to write it to.
        digits : int
            The number of digits.
        caption : str, optional
            The table's caption.

        Returns
        -------
        str
            The LaTeX.

        Examples
        --------
        >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
        >>> "toprule" in lz.table(model, ["shape"], intervals=["wald"]).to_latex()
        True
        """
        cells = self._cells(partial(number, places=validation.whole("digits", digits, most=15)), escaped)
        estimates = sum(key[0] == "estimate" for key, _ in self._lines())
        comments = "".join(f"% {' '.join(note.split())}\n" for note in self._notes())
        return delivered(booktabs(cells, {1, 1 + estimates}, caption) + comments, path)

    def __repr__(self) -> str:
        return "\n".join([text_table(self._cells(_plain)), *self._notes()])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._notes())
        return unprocessed(html_table(self._cells(_plain)) + notes)


def _cell(row: Any, shown: Callable[[float], str]) -> str:
    if row is None:
        return ""
    text = f"({shown(row.lower)}, {shown(row.upper)})" if not np.isnan(row.lower) else shown(row.estimate)
    for name, brackets in (("se", "({})"), ("risk", "[{}]")):
        text += "" if np.isnan(value := getattr(row, name, np.nan)) else " " + brackets.format(shown(value))
    return text + ("*" if row.note else "")


def _plain(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.4g}"


def table(
    model: Model | Fit,
    quantities: Iterable[Question] | None = None,
    losses: Iterable[Loss] | None = None,
    methods: Iterable[str] = ("mle", "bayes"),
    intervals: Iterable[str] = ("wald", "profile", "equal", "hdi"),
    *,
    prob: float = 0.95,
    at: Mapping[str, Condition] | None = None,
    reps: int = 2000,
    seed: int | None = None,
    n_jobs: int = 1,
    priors: Mapping[str, PriorsLike] | None = None,
    errors: bool = False,
) -> Table:
    """Classical and Bayes estimates of each quantity, and their intervals, side by side.

    Parameters
    ----------
    model : Model or Fit
        A fit in place of the model supplies the Bayes rows.
    quantities : list, optional
        Parameters by name, or quantities such as `lz.Reliability(5)`, or targets.
    losses : list, optional
        The losses under which to give Bayes estimates.
    methods : list of str
        Any of "mle", "mps" and the kinds of `lz.least_squares`; for targets "mlp", "bup" and "cmp"; and under each loss
        "lindley", "tierney-kadane", "bayes" and "e-bayes".
    intervals : list of str
        Any of "wald", "log", "profile", "bootstrap-p", "bootstrap-t" and "bootstrap-normal" around the MLE, and the
        credible "equal" and "hdi".
    prob : float
        The probability that an interval holds.
    at : dict, optional
        For a regression, the condition under which to answer, such as {"celsius": 40}.
    reps : int
        The number of bootstrap replicates.
    seed : int, optional
        The same seed gives the same result.
    n_jobs : int
        The number of processes; -1 uses all cores.
    priors : dict, optional
        Several sets of priors by name. Each amends the model's own, and gets its own Bayes rows.
    errors : bool
        Add the standard error of each classical estimate and the posterior risk of each Bayes one: `se` and `risk`.

    Returns
    -------
    Table
        A cell that cannot be computed is empty, and its note says why.

    Examples
    --------
    >>> model = lz.Model(lz.Weibull, lz.datasets.load("fluid-34kv"))
    >>> table = lz.table(model, ["shape"], [lz.Linex(1)], intervals=["profile"], seed=1)
    >>> len(table.table)
    3
    """
    seed = (
        int(np.random.default_rng().integers(2**32))
        if seed is None
        else validation.whole("seed", seed, least=0, most=2**128)
    )
    given, prob = model, validation.probability("prob", prob)
    model = given.model if isinstance(given, Fit) else as_model(given)
    if isinstance(given, Fit) and given.core.parent:
        raise LifezooError("table takes the whole fit. Give the condition with at=.")
    bayes = (lambda: given) if isinstance(given, Fit) else partial(fit, model, "auto", seed=seed)
    columns = Columns(model, bayes, at, reps=validation.whole("reps", reps, least=20), seed=seed, n_jobs=n_jobs)
    items = [columns.item(item) for item in (model.free if quantities is None else several(quantities))]
    costs = [SquaredError()] if losses is None else list(dict.fromkeys(map(as_loss, several(losses))))
    labels = [
        f"{item!r} #{i + 1}" if list(map(repr, items)).count(repr(item)) > 1 else repr(item)
        for i, item in enumerate(items)
    ]
    methods, intervals = chosen("method", methods, METHODS), chosen("interval", intervals, INTERVALS)
    under = {"": columns}
    if priors is not None:
        if not isinstance(priors, Mapping) or not all(
            isinstance(each, Mapping | list | None) for each in priors.values()
        ):
            raise LifezooError('priors is a dict of priors by name, such as {"firm": {"shape": P.Gamma(20, 10)}}.')
        models = {str(name): model.with_priors(each or {}) for name, each in priors.items()}
        under = {name: Columns(each, partial(fit, each, "auto", seed=seed), at) for name, each in models.items()}
    wanted = [
        Estimator(name, loss) for name in methods for loss in ([SquaredError()] if name in WITHOUT_LOSS else costs)
    ]
    wanted += [Estimator(name, None) for name in intervals]
    rows = [
        {"quantity": label, **_row(own, estimator, item, prob, errors), "prior": prior}
        for label, item in with_progress(zip(labels, items, strict=True), "Quantities", len(items))
        for estimator in wanted
        for prior, own in (under if estimator.uses_prior else {"": columns}).items()
        if applies(estimator.method, item)
    ]
    names = ["quantity", "kind", "method", "loss", "estimate", "lower", "upper", "note"]
    frame = pd.DataFrame(rows, columns=names + ["se", "risk"] * bool(errors) + ["prior"] * (priors is not None))
    if frame[["estimate", "lower"]].isna().to_numpy().all():
        raise LifezooError(
            frame["note"].iloc[0] if rows else "The table is empty. Give quantities, and methods or intervals."
        )
    if noted := list(frame["note"][frame["note"] != ""]):
        warn(f"{len(noted)} of the table's {len(frame)} cells have a note. The first: {noted[0]}")
    return Table(guarded(frame), prob, seed)


def _row(columns: Columns, estimator: Estimator, item: Question, prob: float, errors: bool) -> dict[str, object]:
    method, loss = estimator
    if loss is None:
        (lower, upper), note = _attempt(partial(columns.interval, method, item, prob), (np.nan, np.nan))
        return {
            "kind": "interval",
            "method": interval_name(method, item),
            "loss": "",
            "lower": lower,
            "upper": upper,
            "note": note,
        }
    classical = method in WITHOUT_LOSS
    value, note = _attempt(partial(columns.estimate, method, item, None if classical else loss), Estimate(np.nan))
    row = {
        "kind": "estimate",
        "method": METHODS[method],
        "loss": "" if classical else repr(loss),
        "estimate": float(value),
    }
    if errors:
        spread = partial(columns.standard_error, method, item) if classical else lambda: value.risk
        row["se" if classical else "risk"] = _attempt(spread, np.nan)[0]
    return row | {"note": value.note or note}


def _attempt(action: Callable[[], Any], missing: object) -> tuple[Any, str]:
    """The result, and what was said on the way."""
    with held_back() as said:
        try:
            result = action()
        except LifezooError as error:
            return missing, str(error)
    return result, " ".join(said)
