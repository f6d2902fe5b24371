"""A family from a typed density. Its distribution function comes from quadrature.

Only the tail in which the density falls away from x is integrated, so that the smaller of F and S keeps its digits.
The rule is a fixed double-exponential one, scaled by the slope and the bend of the log density at x. So it runs in a
compiled model too.
"""

from collections.abc import Iterator

import numpy as np

from lifezoo.models.families.typed.law import Typed
from lifezoo.models.numerics.arrays import NUMPY, Array, Ops, Tensor
from lifezoo.models.tree import Values

_STEP = 1 / 12
_STEPS = np.arange(-3.2, 6.0, _STEP)
_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_LOG_WEIGHTS = np.log(_STEP * _NODES * (1 + np.exp(-_STEPS)))
_DIFFERENCE = 1e-3
_AT_ONCE = 400


class ByDensity(Typed):
    def log_pdf(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        if not self.support.is_bounded:
            return self._value(self._tree, xp, log_x, p).log_of_positive_part
        inside, _, stand_in = self.support.sides(xp, self.support.nudged(xp, log_x, p), p)
        return xp.where(inside, self._value(self._tree, xp, stand_in, p).log_of_positive_part, -np.inf)

    def log_cumhaz(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        shape = np.broadcast_shapes(np.shape(log_x), self.value_shape(p)) if xp is NUMPY else ()
        if (size := int(np.prod(shape))) <= _AT_ONCE:
            return self._level_anywhere(xp, log_x, p)
        positions, flat = np.broadcast_to(log_x, shape).ravel(), p.map(lambda v: np.broadcast_to(v, shape).ravel())
        blocks = (slice(start, start + _AT_ONCE) for start in range(0, size, _AT_ONCE))
        return np.concatenate([self._level_anywhere(xp, positions[b], flat.take(b)) for b in blocks]).reshape(shape)

    def log_hazard(self, xp: Ops, log_x: Tensor, p: Values) -> Tensor:
        log_pdf = self.log_pdf(xp, log_x, p)
        return xp.where(log_pdf > -np.inf, log_pdf - self.log_sf(xp, log_x, p), -np.inf)

    def _log_height(self, xp: Ops, t: Tensor, p: Values) -> Tensor:
        """The log density of t, which runs over the whole line as x runs over the support."""
        position, log_slope = self.support.spread_over(xp, xp.clip(t, -690.0, 690.0), p)
        height = (
            self._value(self._tree, xp, position, p).log_of_positive_part + self.axis.log_slope(position) + log_slope
        )
        return xp.where(xp.abs(height) < 1e300, height, -1e300)

    def _log_tail(self, xp: Ops, t: Tensor, p: Values, side: float | None = None) -> tuple[Tensor, Tensor]:
        """The log of the integral from t on to one side, and the sign of that side. By default it is downhill."""
        before, here, after = (self._log_height(xp, t + shift, p) for shift in (-_DIFFERENCE, 0.0, _DIFFERENCE))
        slope, bend = (after - before) / (2 * _DIFFERENCE), (after - 2 * here + before) / _DIFFERENCE**2
        sign = xp.where(xp.where(here > -1e299, slope < 0, t > 0), 1.0, -1.0) if side is None else side
        width = 1 / (xp.abs(slope) + xp.sqrt(xp.abs(bend) + 4e-4))
        nodes = xp.last_axis(t) + xp.last_axis(sign * width) * _NODES
        heights = self._log_height(xp, nodes, p.map(xp.last_axis))
        return xp.logsumexp(heights + _LOG_WEIGHTS, axis=-1) + xp.log(width), sign

    def _level(self, xp: Ops, position: Tensor, p: Values) -> Tensor:
        log_tail, sign = self._log_tail(xp, xp.clip(self.support.gathered(xp, position, p), -680.0, 680.0), p)
        level = xp.log(-xp.minimum(log_tail, -1e-16))
        return xp.where(sign > 0, level, xp.flip(level))

    def _is_broken(self, p: Values) -> Array:
        return next(self._faults(p))[0].max(axis=0)

    def _faults(self, p: Values) -> Iterator[tuple[Array, str]]:
        value, positions = self._plain(p), self._across(p)
        heights = np.nan_to_num(value * np.exp(self.axis.log_slope(positions)), posinf=0, neginf=0)
        yield heights < -1e-9 * np.abs(heights).max(axis=0), "the density is {1} at x = {0}"
        t = np.clip(np.nan_to_num(self.support.gathered(NUMPY, positions, p)), -600, 600) + 0 * heights
        top = np.take_along_axis(t, self._log_height(NUMPY, t, p).argmax(axis=0)[None], 0)[0]
        total = sum(np.exp(self._log_tail(NUMPY, top, p, side)[0]) for side in (-1.0, 1.0))
        yield ~(np.abs(total - 1) < 1e-4) & (t == top), f"the density integrates to {np.ravel(total)[0]:.6g}, not to 1"
