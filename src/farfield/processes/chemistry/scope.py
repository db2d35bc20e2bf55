"""The meaning of the names in a mechanism's expressions and equations."""

import re
from collections.abc import Collection, Mapping
from functools import partial

from farfield.core.errors import InputError, suggestion
from farfield.processes.chemistry import cloud
from farfield.processes.chemistry.expression import Functions, Node, number, parse
from farfield.processes.chemistry.variables import FUNCTIONS

_TERM = re.compile(r"\s*([+-])\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][+-]\d+)?)\s*\*?\s*)?([A-Za-z]\w*)\s*", re.ASCII)
_SIGNATURE = re.compile(r"\s*([A-Za-z]\w*)\s*\(([\w\s,]*)\)\s*")
_MOST_CALLS = 300  # of defined functions in one rate, those within them counted


def terms_of(side: str, signed: bool = False) -> dict[str, float] | None:
    """The amounts on one side of an equation, or None if it is not a sum like '0.5 hg2 + 0.5 hgp'."""
    amounts: dict[str, float] = {}
    text, place = side if side.lstrip().startswith("-") else f"+{side}", 0
    while place < len(text):
        term = _TERM.match(text, place)
        if term is None or (term[1] == "-" and not signed) or not (amount := float(term[2] or 1)) < 1e6:
            return None
        amounts[term[3]] = amounts.get(term[3], 0.0) + (-amount if term[1] == "-" else amount)
        place = term.end()
    return amounts


class Scope:
    def __init__(
        self, names: Mapping[str, Node], definitions: Mapping[str, str | float], first_order: Collection[str] = ()
    ) -> None:
        """A rate may not use the species in which the mechanism is `first_order`."""
        self._names, self._definitions, self._first_order = dict(names), definitions, first_order
        self._being_defined: list[str] = []
        self._functions, self._calls = {**FUNCTIONS, **cloud.FUNCTIONS}, 0

    def add_functions(self, defined: Mapping[str, str | float], built: Functions) -> None:
        """The `defined` are expressions under signatures like 'arrhenius(a, b)'."""
        self._functions |= built
        for signature, body in defined.items():
            if (found := _SIGNATURE.fullmatch(signature)) is None:
                raise InputError(f"functions: '{signature}' is not a name with arguments. Write it like 'rate(a, b)'.")
            arguments = found[2].replace(",", " ").split()
            self._functions[found[1], len(arguments)] = partial(self._call, signature, arguments, str(body))

    def _call(self, signature: str, names: list[str], body: str, *values: Node) -> Node:
        self._calls += 1
        if self._calls > _MOST_CALLS or self._being_defined.count(signature):
            raise InputError(f"calls {signature} within itself, or over {_MOST_CALLS} functions in all. Simplify it.")
        given = dict(zip(names, values, strict=True))
        self._being_defined.append(signature)
        try:
            return parse(body, lambda name: given.get(name) or self.resolve(name), self._functions)
        finally:
            self._being_defined.pop()

    def expression(self, text: str | float) -> Node:
        self._calls *= bool(self._being_defined)
        return parse(text, self.resolve, self._functions) if isinstance(text, str) else number(text)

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
