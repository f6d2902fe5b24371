"""A family that is made of named parts, each of which is a family with its own parameters."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import reduce

from lifezoo.models.basics import validation
from lifezoo.models.basics.display import marked, unmarked
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.builders.base import Assembled, density_jumps
from lifezoo.models.families.catalogue import as_family
from lifezoo.models.numerics.arrays import Ops, Tensor
from lifezoo.models.tree import FamilyLike, Parameter, Role, Values


class Composite(Assembled):
    """Each parameter has its part's name in front, as in `surge_scale`, unless it is `shared` by all parts."""

    noun = "part"
    on_paper_of_child = True

    def __init__(self, parts: Mapping[str, FamilyLike], shared: Iterable[str] | str = ()) -> None:
        if not isinstance(parts, Mapping) or not 2 <= len({validation.label(key) for key in parts}) == len(parts) <= 50:
            example = '{"a": lz.Weibull, "b": lz.Weibull}'
            raise LifezooError(f"{type(self).__name__} takes a dict of 2 to 50 {self.noun}s by name: {example}.")
        self.parts = {validation.label(key): as_family(family) for key, family in parts.items()}
        self.shared = (shared,) if isinstance(shared, str) else tuple(shared)
        labels = {}
        for key, part in self.parts.items():
            part.check_names(self.shared)
            # Once a scale is shared, its alias would differ from part to part.
            usable = [name for name in part.names if part.partner(name) not in self.shared]
            labels[key] = {name: name if name in self.shared else f"{key}_{name}" for name in usable}
        for name in self.shared:
            if len({part.is_real(name) for part in self.parts.values()}) > 1:
                raise LifezooError(f"{name} cannot be shared: it can be negative in one {self.noun}, but not in all.")
        self._adopt(self.parts, labels, self._own_parameters())

    def _own_parameters(self) -> list[Parameter]:
        return []

    def __repr__(self) -> str:
        parts = ", ".join(f'"{key}": {part!r}' for key, part in self.parts.items())
        shared = f", shared={list(self.shared)}" if self.shared else ""
        return f"{type(self).__name__}({{{parts}}}{shared})"

    @property
    def key(self) -> tuple[object, ...]:
        return type(self), self.shared, *((key, part.key) for key, part in self.parts.items())

    def saved_form(self) -> Mapping[str, object]:
        return {"builder": type(self).__name__, "parts": list(self.parts.items()), "shared": self.shared}

    def split(self, p: Values) -> list[Values]:
        """The values of each part."""
        return [self.child_values(key, p) for key in self.parts]

    @property
    def _starts_together(self) -> bool:
        """Whether the support of every part starts at one shared parameter, so that any failure lies after it."""
        starts = [part.parameter_table[name] for part in self.parts.values() for name in part.with_role(Role.START)]
        return len(starts) == len(self.parts) and all(start.label in self.shared and not start.path for start in starts)

    def hazard_jumps(self, xp: Ops, p: Values) -> list[Tensor]:
        return [jump for part in self.split(p) for jump in density_jumps(xp, part)]

    def _outer_end(self, xp: Ops, p: Values, side: int, outermost: Callable[[Tensor, Tensor], Tensor]) -> Tensor | None:
        """The outermost of the parts' ends on one side; None if one of them has no such end."""
        ends = [part.family.support_ends(xp, part)[side] for part in self.split(p)]
        return None if any(end is None for end in ends) else reduce(outermost, ends)

    def part_laws(self, used: Iterable[str]) -> list[str]:
        """Each part's law, with its name as a subscript."""
        lines, used = [], set(used)
        for key, labels in self.child_labels.items():
            for line in self.parts[key].law_lines(name for name, label in labels.items() if label in used):
                line = re.sub(r"<([^<>]+)>", lambda m: marked(labels.get(name := unmarked(m[1]), name)), line)  # noqa: B023
                lines.append(re.sub(r"\b([SFfX])(?=\(| &)", lambda m: f"{m[1]}_{{{marked(key)}}}", line))  # noqa: B023
        return lines
