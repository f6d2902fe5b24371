"""A paper's table of estimates and intervals, in one call."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from lifezoo.inference.decisions.losses import Loss, SquaredError, as_loss, several
from lifezoo.inference.engines import fit
from lifezoo.inference.fit import Fit
from lifezoo.inference.predictive.targets import Question
from lifezoo.inference.studies.columns import INTERVALS, METHODS, WITHOUT_LOSS, Columns, chosen
from lifezoo.latex import booktabs, escaped, number
from lifezoo.models.basics import validation
from lifezoo.models.basics.display import unprocessed
from lifezoo.models.basics.errors import LifezooError, held_back, warn
from lifezoo.models.basics.files import PathLike, delivered
from lifezoo.models.basics.frames import guarded
from lifezoo.models.basics.progress import with_progress
from lifezoo.models.model import Model, as_model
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
        rows = [["", *map(label, self.table["quantity"].unique())]]
        for (method, loss), own in self.table.groupby(["method", "loss"], sort=False):
            spans = own["kind"].iloc[0] == "interval"
            rows.append([label(f"{100 * self.prob:g}% {method}" if spans else f"{method}, {loss}" if loss else method)])
            for row in own.itertuples():
                text = (
                    f"({shown(row.lower)}, {shown(row.upper)})"
                    if spans and not np.isnan(row.lower)
                    else shown(row.estimate)
                )
                rows[-1].append(text + ("*" if row.note else ""))
        return rows

    def _notes(self) -> list[str]:
        return [f"* {note}" for note in self.table["note"].unique() if note]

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
        estimates = len(self.table[self.table["kind"] == "estimate"].groupby(["method", "loss"]))
        comments = "".join(f"% {' '.join(note.split())}\n" for note in self._notes())
        return delivered(booktabs(cells, {1, 1 + estimates}, caption) + comments, path)

    def __repr__(self) -> str:
        return "\n".join([text_table(self._cells(_plain)), *self._notes()])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._notes())
        return unprocessed(html_table(self._cells(_plain)) + notes)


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
) -> Table:
    """Classical and Bayes estimates of each quantity, and their intervals, side by side.

    Parameters
    ----------
    model : Model or Fit
        A fit in place of the model supplies the Bayes rows.
    quantities : list, optional
        Parameters by name, or quantities such as `lz.Reliability(5)`.
    losses : list, optional
        The losses under which to give Bayes estimates.
    methods : list of str
        Any of "mle", "mps", "lindley", "tierney-kadane" and "bayes". The last three come under each loss.
    intervals : list of str
        Any of "wald", "log", "profile", "bootstrap-p" and "bootstrap-t" around the MLE, and the credible "equal" and
        "hdi".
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
    rows = []
    for label, item in with_progress(zip(labels, items, strict=True), "Quantities", len(items)):
        for method in methods:
            for loss in [None] if method in WITHOUT_LOSS else costs:
                value, note = _attempt(partial(columns.estimate, method, item, loss), np.nan)
                rows.append(
                    [
                        label,
                        "estimate",
                        METHODS[method],
                        repr(loss) if loss else "",
                        float(value),
                        np.nan,
                        np.nan,
                        getattr(value, "note", "") or note,
                    ]
                )
        for name in intervals:
            ends, note = _attempt(partial(columns.interval, name, item, prob), (np.nan, np.nan))
            rows.append([label, "interval", INTERVALS[name], "", np.nan, *ends, note])
    frame = pd.DataFrame(rows, columns=["quantity", "kind", "method", "loss", "estimate", "lower", "upper", "note"])
    if frame[["estimate", "lower"]].isna().to_numpy().all():
        raise LifezooError(
            frame["note"].iloc[0] if rows else "The table is empty. Give quantities, and methods or intervals."
        )
    if noted := list(frame["note"][frame["note"] != ""]):
        warn(f"{len(noted)} of the table's {len(frame)} cells have a note. The first: {noted[0]}")
    return Table(guarded(frame), prob, seed)


def _attempt(action: Callable[[], Any], missing: object) -> tuple[Any, str]:
    """The result, and what was said on the way."""
    with held_back() as said:
        try:
            result = action()
        except LifezooError as error:
            return missing, str(error)
    return result, " ".join(said)
