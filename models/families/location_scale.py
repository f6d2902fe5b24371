"""What the laws on the whole line share: a location, a scale, and formulas in y = (x − location)/scale."""

from collections.abc import Mapping

from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.tree import Family, Values
from lifezoo.models.tree.axis import LINE


class LocationScale(Family):
    axis = LINE
    parameters: tuple[str, ...] = ("location", "scale")
    real: tuple[str, ...] = ("location",)
    in_units: tuple[str, ...] = ("location", "scale")
    scales: Mapping[str, float] = {"location": 1.0}
    single_peaked = True

    def standard(self, xp: Ops, x: Tensor, p: Values) -> Tensor:
        return xp.clip((x - p.location) / p.scale, -1e150, 1e150)

    def frame(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return p.location, p.scale

    def spread(self, xp: Ops, p: Values) -> tuple[Tensor, Tensor]:
        return 0.0, p.log_scale

    @property
    def sets_spread(self) -> tuple[str, ...]:
        return ("scale",)
