"""Confidence intervals for a function of several independent MLEs."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtri

from lifezoo.inference.classical.bootstrap import interval_from, with_errors
from lifezoo.inference.classical.mle import MLE, wald
from lifezoo.inference.posterior import intervals
from lifezoo.inference.quantities import Quantity
from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.numerics.arrays import Array, quiet
from lifezoo.models.numerics.optimise import climb
from lifezoo.models.tree import Values


class Estimates:
    """`fits` has one MLE for each independent whole, and `links` takes the values of each of those wholes."""

    def __init__(self, fits: Sequence[MLE], quantity: Quantity, links: Callable[[Sequence[Values]], Array]) -> None:
        self.fits, self.quantity, self.links = fits, quantity, links
        self.maxima = [fit.core.whole.maximum for fit in fits]

    def _around(self, parts: Sequence[Values]) -> Array:
        """From arrays (rows, 1 + 2·free) for each whole: the link at each row's estimates, and then around them."""
        ups, downs = [], []
        for moved, part in enumerate(parts):
            rows, width = np.shape(next(iter(part.logs.values())))
            columns = (np.arange(width) * (number == moved) for number in range(len(parts)))
            values = [p.map(lambda v, own=own: v[:, own].ravel()) for p, own in zip(parts, columns, strict=True)]  # type: ignore[misc]
            centre, up, down = np.split(self.links(values).reshape(rows, width), [1, (width + 1) // 2], axis=1)
            ups.append(up)
            downs.append(down)
        return np.hstack([centre, *ups, *downs])

    def _own(self) -> Array:
        rows = ({name: np.append(m.p.logs[name], m.around.logs[name])[None] for name in m.p.logs} for m in self.maxima)
        return self._around([Values(m.p.owner, logs) for m, logs in zip(self.maxima, rows, strict=True)])

    def wald(self, prob: float, kind: str, linked: bool) -> tuple[float, float]:
        own = self._own()[0]
        return wald(self.quantity, own[:1], own[1:], prob, kind, linked)

    @quiet
    def bootstrap(
        self, prob: float, kind: str, method: str, reps: int, seed: validation.Seed, n_jobs: int
    ) -> tuple[float, float]:
        streams = validation.generator(seed).integers(2**32, size=len(self.fits)).tolist()
        found = [fit.replicates(reps, stream, n_jobs) for fit, stream in zip(self.fits, streams, strict=True)]
        count = min(len(each.samples) for each in found)
        links = self._around([each.p.take(slice(count)) for each in found])
        for each in found:
            each.report()
        return interval_from(self.quantity, with_errors(self._own()), with_errors(links), prob, kind, method)

    @quiet
    def profile(self, prob: float, kind: str) -> tuple[float, float]:
        """The maximum of the log likelihood plus a multiple of the link lies on the profile, for any multiple."""
        from scipy.optimize import brentq

        geometries = [each.geometry for each in self.maxima if each.geometry]
        if len(geometries) < len(self.maxima):
            raise LifezooError('An estimate lies on a limit, or has no likelihood. Use method="bootstrap-p".')
        cuts = np.cumsum([each.density.size for each in geometries])[:-1]
        start, factor = (
            np.concatenate([g.peak.point for g in geometries]),
            block_diag(*(g.peak.factor for g in geometries)),
        )
        (centre,), (error,) = with_errors(self._own())

        def evaluated(points: Array) -> tuple[Array, Array]:
            each = list(zip((g.density for g in geometries), np.split(points, cuts, axis=1), strict=True))
            return np.sum([density(z.T, prior=False) for density, z in each], axis=0), self.links(
                [d.values_at(z) for d, z in each]
            )

        @cache
        def pulled(pull: float) -> tuple[float, float]:
            """The root of the deviance, and the link. Far out the pull weakens, so that there is always a maximum."""

            def tilted(points: Array) -> Array:
                loglik, link = evaluated(points)
                return np.fmax(loglik + 5 * pull * np.arctan((link - centre) / error / 5), -np.inf)

            (loglik,), (link,) = evaluated(climb(tilted, start, 1e-4, factor).point[None])
            return float(np.sqrt(2 * max(sum(each.loglik for each in self.maxima) - loglik, 0))), link

        def end(level: float) -> float:
            root, far = ndtri(level), 1.2
            while pulled(far * root)[0] < abs(root):
                if (far := 2 * far) > 200:
                    return np.sign(root) * np.inf
            return pulled(brentq(lambda pull: pulled(pull)[0] - abs(root), 0, far * root, xtol=1e-6))[1]

        ends = [end(level) if 0 < level < 1 else (2 * level - 1) * np.inf for level in intervals.levels(prob, kind)]
        low, high = self.quantity.from_link(np.array(ends))
        return float(low), float(high)
