"""Schemes, priors, losses, quantities and targets are plain data: frozen, comparable, printed as typed."""

import dataclasses
from typing import Any, ClassVar

LEFT_OUT_BY_DEFAULT = {"left_out_by_default": True}
"""Marks a field that is saved only when it is set, so that files written without it stay valid."""


class Plain:
    """Base of frozen dataclasses (declared with `repr=False`) whose repr is the call that makes them."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def _set(self, **values: object) -> None:
        """Store checked values from `__post_init__`."""
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        parts: list[str] = []
        positional = True
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.default is not dataclasses.MISSING:
                positional = (
                    positional and not parts and value != field.default and field.name != "k" and not field.kw_only
                )
                if value == field.default:
                    continue
            parts.append(literal(value) if positional else f"{field.name}={literal(value)}")
        return f"{type(self).__name__}({', '.join(parts)})"


def literal(value: object) -> str:
    """Python for a value, with 2 for 2.0 and lists for tuples. Very long lists are cut short."""
    if isinstance(value, tuple | list):
        if len(value) > 64:
            return f"[{', '.join(map(literal, value[:6]))}, ... {len(value):,} values]"
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return repr(value)
