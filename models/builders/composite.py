"""A family that is made of named parts, each of which is a family with its own parameters."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

from lifezoo.models.basics import validation
from lifezoo.models.basics.errors import LifezooError
from lifezoo.models.families.catalogue import as_family
from lifezoo.models.numerics.arrays import Tensor
from lifezoo.models.tree.family import ROUNDED, Family, FamilyLike, Values

_ENDS = ("", f"{ROUNDED}gap", f"{ROUNDED}first")


class Composite(Family):
    """Each parameter has its part's name in front, as in `surge_scale`, unless it is `shared` by all parts."""

    assembled = True
    noun = "part"

    def __init__(self, parts: Mapping[str, FamilyLike], shared: Iterable[str] | str = ()) -> None:
        kind = type(self).__name__
        if not isinstance(parts, Mapping) or not 2 <= len({validation.label(key) for key in parts}) == len(parts) <= 50:
            raise LifezooError(
                f'{kind} takes a dict of 2 to 50 {self.noun}s by name: {{"a": lz.Weibull, "b": lz.Weibull}}.'
            )
        self.parts = {validation.label(key): as_family(family) for key, family in parts.items()}
        self.shared = (shared,) if isinstance(shared, str) else tuple(shared)
        self.renamed: dict[str, dict[str, str]] = {}
        """For each part, the name here of each of its own names."""
        parameters: list[str] = []
        for label, part in self.parts.items():
            part.check_names(self.shared)
            # Once a scale is shared, its alias would differ from part to part.
            usable = [name for name in part.names if part.partner(name) not in self.shared]
            self.renamed[label] = {name: name if name in self.shared else f"{label}_{name}" for name in usable}
            parameters += [self.renamed[label][n if n in usable else str(part.partner(n))] for n in part.parameters]
        self.parameters = tuple(dict.fromkeys(parameters))
        pairs = [(self.parts[label], *pair) for label, names in self.renamed.items() for pair in names.items()]
        if len({own for _, name, own in pairs if name not in self.shared}) < sum(
            p[1] not in self.shared for p in pairs
        ):
            raise LifezooError(f"Two {self.noun}s of {self!r} give a parameter the same name. Rename one.")
        self.real = tuple(own for part, name, own in pairs if name in part.real)
        self.proportions = tuple(own for part, name, own in pairs if name in part.proportions)
        self.scales = {own: part.scales[name] for part, name, own in pairs if name in part.scales}

    def __repr__(self) -> str:
        parts = ", ".join(f'"{label}": {part!r}' for label, part in self.parts.items())
        return f"{type(self).__name__}({{{parts}}}{f', shared={list(self.shared)}' * bool(self.shared)})"

    @property
    def built_in(self) -> bool:
        return all(part.built_in for part in self.parts.values())

    @property
    def key(self) -> tuple[object, ...]:
        return type(self), self.shared, *((label, part.key) for label, part in self.parts.items())

    @cached_property
    def other_names(self) -> Mapping[str, str]:
        return {
            names[alias]: names[scale]
            for label, names in self.renamed.items()
            for alias, scale in self.parts[label].other_names.items()
            if alias in names and scale in names
        }

    def with_parts(self, parts: Mapping[str, Family]) -> Self:
        return type(self)(parts, self.shared)

    def _owner(self, name: str) -> tuple[str, str]:
        return next((label, inner) for label, names in self.renamed.items() for inner in names if names[inner] == name)

    def origin(self, name: str) -> tuple[Family, str]:
        """The part that a parameter belongs to, and its name there."""
        label, inner = self._owner(name)
        return self.parts[label], inner

    def part(self, label: str, p: Values) -> Values:
        """The parameters of one part, as far as `p` has them."""
        names = [(name + end, own + end) for name, own in self.renamed[label].items() for end in _ENDS]
        logs, exact = ({name: held[own] for name, own in names if own in held} for held in (p.logs, p.exact))
        return Values(self.parts[label], logs, exact, p.xp)

    def split(self, p: Values) -> list[Values]:
        return [self.part(label, p) for label in self.parts]

    def log_from_partner(self, name: str, p: Values) -> Tensor:
        label, inner = self._owner(name)
        return self.part(label, p).log(inner)

    def part_laws(self, used: Iterable[str]) -> list[str]:
        """Each part's law, with its label as a subscript."""
        lines, used = [], set(used)
        for label, names in self.renamed.items():
            for line in self.parts[label].law_lines(name for name, own in names.items() if own in used):
                line = re.sub(r"<([^<>]+)>", lambda m: f"<{names.get(m[1], m[1])}>", line)  # noqa: B023
                lines.append(re.sub(r"\b([SFfX])(?=\(| &)", lambda m: f"{m[1]}_{{<{label}>}}", line))  # noqa: B023
        return lines
