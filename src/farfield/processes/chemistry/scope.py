"""The meaning of the names in a mechanism's expressions and equations."""

import re
from collections.abc import Collection, Mapping

from farfield.core.errors import InputError, suggestion
from farfield.processes.chemistry import cloud
from farfield.processes.chemistry.expression import Node, number, parse
from farfield.processes.chemistry.variables import FUNCTIONS

_TERM = re.compile(r"(?:(\d+\.?\d*|\.\d+)\s*\*?\s*)?([A-Za-z]\w*)")


def terms_of(side: str) -> dict[str, float] | None:
    """The amounts on one side of an equation, or None if it is not a sum like '0.5 hg2 + 0.5 hgp'."""
    amounts: dict[str, float] = {}
    for text in side.split("+"):
        if (term := _TERM.fullmatch(text.strip())) is None:
            return None
        amounts[term[2]] = amounts.get(term[2], 0.0) + float(term[1] or 1)
    return amounts


class Scope:
    def __init__(
        self, names: Mapping[str, Node], definitions: Mapping[str, str | float], first_order: Collection[str] = ()
    ) -> None:
        """A rate may not use the species in which the mechanism is `first_order`."""
        self._names, self._definitions, self._first_order = dict(names), definitions, first_order
        self._being_defined: list[str] = []

    def expression(self, text: str | float) -> Node:
        return parse(text, self.resolve, {**FUNCTIONS, **cloud.FUNCTIONS}) if isinstance(text, str) else number(text)

    def resolve(self, name: str) -> Node:
        if name in self._being_defined:
            raise InputError(f"defines '{name}' by itself. Break the loop.")
        if name not in self._names and name in self._definitions:
            self._being_defined.append(name)
            try:
                self._names[name] = self.expression(self._definitions[name])
            except InputError as error:
                raise InputError(f"uses definitions.{name}, which {error}") from None
            finally:
                self._being_defined.pop()
        if name in self._first_order:
            raise InputError(f"uses the species '{name}' as a partner. Reactions must be first order in the species.")
        if name not in self._names:
            advice = suggestion(name, {*self._names, *self._definitions})
            raise InputError(f"uses the unknown name '{name}'. {advice} A field of your own needs [fields.{name}].")
        return self._names[name]
