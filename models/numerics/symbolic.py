"""The PyTensor version of the array module. Importing this imports PyTensor."""

import numpy as np
import pytensor.tensor as pt

from lifezoo.models.numerics.arrays import Ops, Tensor, Wrapped


def _double(x: Tensor) -> Tensor:
    """PyTensor tries a plain number in single precision first, and warns if it overflows there."""
    return pt.constant(x, dtype="float64") if isinstance(x, float) else x


class _SymbolicOps(Wrapped):
    def as_tensor(self, x: Tensor) -> Tensor:
        return pt.as_tensor(x)

    def maximum(self, a: Tensor, b: Tensor) -> Tensor:
        return pt.maximum(a, _double(b))

    def minimum(self, a: Tensor, b: Tensor) -> Tensor:
        return pt.minimum(a, _double(b))

    def where(self, condition: Tensor, a: Tensor, b: Tensor) -> Tensor:
        return pt.where(np.bool_(condition) if isinstance(condition, bool) else condition, a, b)

    def softplus(self, x: Tensor) -> Tensor:
        return pt.softplus(x)

    def logsumexp(self, x: Tensor, axis: int | tuple[int, ...]) -> Tensor:
        return pt.logsumexp(x, axis=axis)

    def last_axis(self, x: Tensor) -> Tensor:
        return pt.as_tensor(x, dtype="float64" if isinstance(x, float) else None)[..., None]

    def take(self, table: Tensor, index: Tensor) -> Tensor:
        # Compiled code does not check bounds, and a NaN casts to an arbitrary integer.
        return table[pt.clip(index.astype("int64"), 0, table.shape[0] - 1)]

    def weighted_sum(self, weights: Tensor, x: Tensor) -> Tensor:
        return (pt.shape_padright(weights, x.ndim - 1) * x).sum(axis=0)


SYMBOLIC: Ops = _SymbolicOps(pt)  # type: ignore[abstract]  # the functions come from __getattr__
