"""A photochemical mechanism: gases that react with each other, counted in molecules."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from farfield.core.errors import Faults, InputError, suggestion
from farfield.core.files import LIBRARY
from farfield.core.settings import Settings, Table, lineage, locate, merged, validated
from farfield.core.species import Species
from farfield.processes.chemistry.expression import Node, in_order, variable
from farfield.processes.chemistry.mechanism_file import check_own_names, complete_species
from farfield.processes.chemistry.scope import Scope, terms_of
from farfield.processes.chemistry.variables import known_names, taken_names

KIND = "photochemistry"  # the library's folder, and the group of species that name no other
_MOST_SPECIES, _HIGHEST_ORDER = 300, 3


class ReactionTable(Settings):
    equation: str
    rate: str | float
    enabled: bool = True


class PhotochemistryFile(Settings):
    description: str = ""
    conserved: list[str] = Field(default_factory=list)
    switches_off: list[str] = Field(default_factory=list)
    species: dict[str, Species] = Field(min_length=1, max_length=_MOST_SPECIES)
    parameters: dict[str, float] = Field(default_factory=dict)
    definitions: dict[str, str | float] = Field(default_factory=dict)
    reactions: dict[str, ReactionTable] = Field(default_factory=dict)


@dataclass(frozen=True)
class Reaction:
    name: str
    changes: Mapping[str, float]  # molecules made in each event
    events: Node  # cm-3 s-1; the species are its fast variables


@dataclass(frozen=True)
class PhotochemicalMechanism:
    path: Path
    own_files: tuple[Path, ...]  # those that are not built in
    description: str
    species: tuple[Species, ...]
    conserved: tuple[str, ...]  # groups
    switches_off: tuple[str, ...]  # fields that stand in for this chemistry
    parameters: Mapping[str, float]
    reactions: tuple[Reaction, ...]

    @property
    def variables(self) -> set[str]:
        return {node.name for node in in_order(each.events for each in self.reactions) if node.name and not node.fast}


def load_photochemistry(
    name: str, field_cycles: Mapping[str, str], parameters: Mapping[str, float], species_changes: Table
) -> PhotochemicalMechanism:
    """Of the changes, it takes those to its own parameters and species."""
    path = locate(KIND, name, Path.cwd())
    table: Table = {}
    chain = lineage(KIND, path)
    for _, content in chain:
        table = merged(table, content)
    listed = table["species"] if isinstance(table.get("species"), dict) else {}
    complete_species(table, {key: each for key, each in species_changes.items() if key in listed}, path)
    file = validated(PhotochemistryFile, table, path)
    species = {key: each.model_copy(update={"group": each.group or KIND}) for key, each in file.species.items()}
    values = {key: parameters.get(key, value) for key, value in file.parameters.items()}
    replaced = {key.lower() for key in species}
    cycles = {key: cycle for key, cycle in field_cycles.items() if key.lower() not in replaced}
    faults = Faults()
    with faults.collecting(str(path)):
        check_own_names([*species, *file.parameters, *file.definitions], taken_names(cycles))
        for key, listing, known in (
            ("conserved", file.conserved, {each.group for each in species.values()}),
            ("switches_off", file.switches_off, set(cycles)),
        ):
            for unknown in set(listing) - known:
                raise InputError(f"{key}: '{unknown}' is not known. {suggestion(unknown, known)}")
    faults.raise_any()

    names = known_names(cycles, values, sun_is_fast=False) | {key: variable(key, fast=True) for key in species}
    scope, reactions = Scope(names, file.definitions), []
    for key, each in file.reactions.items():
        with faults.collecting(f"{path}: reactions.{key}"):
            if each.enabled:
                reactions.append(_reaction(key, each, scope, species))
                _check_balance(reactions[-1], species, file.conserved)
    faults.raise_any()
    return PhotochemicalMechanism(
        path=path,
        own_files=tuple(each for each, _ in chain if not each.is_relative_to(LIBRARY)),
        description=file.description,
        species=tuple(species.values()),
        conserved=tuple(file.conserved),
        switches_off=tuple(file.switches_off),
        parameters=values,
        reactions=tuple(reactions),
    )


def _reaction(name: str, table: ReactionTable, scope: Scope, species: Mapping[str, Species]) -> Reaction:
    left, arrow, right = table.equation.partition("->")
    taken, made = (terms_of(side) if side.strip() else {} for side in (left, right))
    if taken is None or made is None or not arrow:
        raise InputError(f"'{table.equation}' is not an equation. Write it like 'bro + bro -> 2 br'.")
    if any(count % 1 for count in taken.values()) or sum(taken.values()) > _HIGHEST_ORDER:
        raise InputError(f"its left side must be at most {_HIGHEST_ORDER} whole molecules. Move the rest to its rate.")
    for product in made.keys() - species.keys():
        raise InputError(f"'{product}' is not a species, and only species are products. {suggestion(product, species)}")
    events = scope.expression(table.rate)
    for reactant, count in taken.items():
        for _ in range(int(count)):
            events = events * scope.resolve(reactant)
    for node in in_order([events]):
        if node.fast and node.operands and node.operation not in "+-*/":
            raise InputError(f"puts a species inside '{node.operation}'. Only + - * / may act on species.")
    changes = {key: made.get(key, 0.0) - taken.get(key, 0.0) for key in species}
    return Reaction(name, {key: each for key, each in changes.items() if each}, events)


def _check_balance(reaction: Reaction, species: Mapping[str, Species], conserved: list[str]) -> None:
    for group in conserved:
        grams = [
            each * species[key].molar_mass for key, each in reaction.changes.items() if species[key].group == group
        ]
        if abs(sum(grams)) > 1e-9 * sum(map(abs, grams)):
            raise InputError(f"changes the {group} by {sum(grams):+g} g/mol. Balance it, or drop it from conserved.")
