"""Mechanism files: species and reactions as data, linear in the pollutant."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from farfield.core.errors import Faults, InputError, suggestion
from farfield.core.files import LIBRARY
from farfield.core.settings import (
    NAME_PATTERN,
    Settings,
    Table,
    lineage,
    locate,
    merged,
    read_toml,
    validated,
)
from farfield.core.species import Species
from farfield.processes.chemistry import cloud
from farfield.processes.chemistry.expression import Node, evaluate, in_order, number, parse, variable
from farfield.processes.chemistry.variables import FUNCTIONS, OF_THE_SUN, OF_THE_WEATHER

_MOST_SPECIES = 16  # transported; the kernel's size grows with the cube of this
_TERM = re.compile(r"(?:(\d+\.?\d*|\.\d+)\s*\*?\s*)?([A-Za-z]\w*)")


class _ReactionTable(Settings):
    equation: str
    rate: str | float
    medium: Literal["gas", "cloud"] = "gas"
    enabled: bool = True


class _MechanismFile(Settings):
    description: str = ""
    substance: str = ""
    short_lived: list[str] = Field(default_factory=list)
    species: dict[str, Species] = Field(default_factory=dict)
    parameters: dict[str, float] = Field(default_factory=dict)
    definitions: dict[str, str | float] = Field(default_factory=dict)
    solubility: dict[str, str | float] = Field(default_factory=dict)
    reactions: dict[str, _ReactionTable] = Field(default_factory=dict)


@dataclass(frozen=True)
class Reaction:
    name: str
    reactant: str
    yields: Mapping[str, float]
    rate: Node  # s-1, as a mean over the cell


@dataclass(frozen=True)
class Mechanism:
    path: Path
    own_files: tuple[Path, ...]  # those that are not built in
    description: str
    species: tuple[Species, ...]
    short_lived: tuple[str, ...]
    parameters: Mapping[str, float]
    reactions: tuple[Reaction, ...]

    @property
    def variables(self) -> set[str]:
        return {node.name for node in in_order(each.rate for each in self.reactions) if node.name}


def load_mechanism(name: str, field_cycles: Mapping[str, str], parameters: Mapping[str, float]) -> Mechanism:
    """`field_cycles` names the prescribed fields, each with the variable that gives its daily cycle, or ''."""
    chain = lineage("mechanisms", locate("mechanisms", name, Path.cwd()))
    path = chain[-1][0]
    table: Table = {}
    files = [each for each, _ in chain]
    for each, content in chain:
        if isinstance(substance := content.get("substance"), str):
            try:
                files.append(locate("substances", substance, each.parent))
                table = merged(table, read_toml(files[-1]))
            except InputError as error:
                raise InputError(f"{each}: substance: {error}") from None
        table = merged(table, content)
    if isinstance(table.get("species"), dict):
        table["species"] = {
            key: {**each, "name": key} if isinstance(each, dict) else each for key, each in table["species"].items()
        }
    file = validated(_MechanismFile, table, path)

    faults, reactions = Faults(), []
    for key in parameters.keys() - file.parameters.keys():
        faults.add(f"parameters.{key}: {path.stem} has no such parameter. {suggestion(key, file.parameters)}")
    with faults.collecting(str(path)):
        _check_names(file, field_cycles)
    faults.raise_any()
    values = {**file.parameters, **parameters}
    reader = _Reader(file, field_cycles, values)
    for key, reaction in file.reactions.items():
        if reaction.enabled:
            with faults.collecting(f"{path}: reactions.{key}"):
                reactions.append(reader.reaction(key, reaction))
    faults.raise_any()
    own = tuple(each for each in files if not each.is_relative_to(LIBRARY))
    return Mechanism(
        path,
        own,
        file.description,
        tuple(file.species.values()),
        tuple(file.short_lived),
        values,
        tuple(reactions),
    )


def _check_names(file: _MechanismFile, field_cycles: Mapping[str, str]) -> None:
    if not 1 <= len(file.species) <= _MOST_SPECIES:
        raise InputError(f'species: give 1 to {_MOST_SPECIES} [species.NAME] tables, or substance = "mercury".')
    names = [*file.species, *file.short_lived, *file.parameters, *file.definitions]
    taken = [*field_cycles, *OF_THE_WEATHER, *OF_THE_SUN]
    for name in names:
        if names.count(name) > 1 or name in taken:
            raise InputError(f"the name '{name}' has two meanings. Rename one.")
        if not re.match(NAME_PATTERN, name):
            raise InputError(f"'{name}' is no valid name. Use letters, digits and _, and start with a letter.")
    for each in file.species.values():
        if each.lump not in file.species or file.species[each.lump].lump != each.lump:
            raise InputError(f"species.{each.name}.reported_as: name a species that is reported as itself.")


class _Reader:
    def __init__(self, file: _MechanismFile, field_cycles: Mapping[str, str], parameters: Mapping[str, float]) -> None:
        self._file, self._parameters = file, parameters
        self._pollutants = [*file.species, *file.short_lived]
        self._names = {name: variable(name) for name in (*OF_THE_WEATHER, *parameters)}
        self._names |= {name: variable(name, fast=True) for name in OF_THE_SUN}
        for name, cycle in field_cycles.items():
            self._names[name] = variable(name) * self._names[cycle] if cycle else variable(name)
        self._being_defined: list[str] = []

    def _expression(self, text: str | float) -> Node:
        return parse(text, self._resolve, FUNCTIONS) if isinstance(text, str) else number(text)

    def _resolve(self, name: str) -> Node:
        if name in self._being_defined:
            raise InputError(f"defines '{name}' by itself. Break the loop.")
        if name not in self._names and name in self._file.definitions:
            self._being_defined.append(name)
            try:
                self._names[name] = self._expression(self._file.definitions[name])
            except InputError as error:
                raise InputError(f"uses definitions.{name}, which {error}") from None
            finally:
                self._being_defined.pop()
        if name in self._pollutants:
            raise InputError(f"uses the species '{name}' as a partner. Reactions must be first order in the species.")
        if name not in self._names:
            advice = suggestion(name, {*self._names, *self._file.definitions})
            raise InputError(f"uses the unknown name '{name}'. {advice} A field of your own needs [fields.{name}].")
        return self._names[name]

    def reaction(self, name: str, table: _ReactionTable) -> Reaction:
        reactant, partners, yields = self._equation(table.equation)
        rate = self._expression(table.rate)
        if table.medium == "gas":
            for partner in partners:
                rate = rate * self._resolve(partner)
        else:
            for partner in partners:
                rate = rate * cloud.molarity(self._resolve(partner), self._solubility(partner))
            rate = cloud.over_the_cell(rate * cloud.dissolved_share(self._solubility(reactant)))
        self._check_sign(rate)
        return Reaction(name, reactant, yields, rate)

    def _solubility(self, name: str) -> Node:
        if name in self._file.solubility:
            return self._expression(self._file.solubility[name])
        if name in self._file.species and self._file.species[name].henry > 0:
            return cloud.solubility_of(self._file.species[name])
        raise InputError(f"is in cloud, but '{name}' has no solubility. Give it in M/atm under [solubility].")

    def _equation(self, text: str) -> tuple[str, list[str], dict[str, float]]:
        sides = [[_TERM.fullmatch(term.strip()) for term in side.split("+")] for side in text.split("->")]
        if len(sides) != 2 or not all(sides[0] + sides[1]) or any(term[1] for term in sides[0] if term):
            raise InputError(f"'{text}' is not an equation. Write it like 'hg0 + OH -> 0.5 hg2 + 0.5 hgp'.")
        partners = [term[2] for term in sides[0] if term]
        reactant = next((each for each in partners if each in self._pollutants), partners[0])
        partners.remove(reactant)
        yields: dict[str, float] = {}
        for term in filter(None, sides[1]):
            yields[term[2]] = yields.get(term[2], 0.0) + float(term[1] or 1)
        for each in (reactant, *yields):
            if each not in self._pollutants:
                advice = suggestion(each, self._pollutants)
                raise InputError(f"'{each}' is not a species, and only species are listed as products. {advice}")
        if abs(sum(yields.values()) - 1) > 1e-9:
            raise InputError(f"its yields sum to {sum(yields.values()):g}. Mass is counted as the element: make it 1.")
        return reactant, partners, yields

    def _check_sign(self, rate: Node) -> None:
        ordinary = {"T": 273.0, "P": 7e4, "M": 1.9e19, "cloud_water": 2e-7, **self._parameters}
        (value,) = evaluate([rate], lambda name: ordinary.get(name, 0.5))
        if not 0 <= value < float("inf"):
            raise InputError("its rate is negative or not finite in ordinary air. Check the rate and its parameters.")
