"""A mechanism: species and reactions as data, linear in the pollutant."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from farfield.core.errors import Faults, InputError, suggestion
from farfield.core.files import LIBRARY
from farfield.core.settings import Table, locate
from farfield.core.species import Species
from farfield.processes.chemistry import cloud
from farfield.processes.chemistry.expression import Node, evaluate, in_order
from farfield.processes.chemistry.mechanism_file import MechanismFile, ReactionTable, read_mechanism_file
from farfield.processes.chemistry.scope import Scope, terms_of
from farfield.processes.chemistry.variables import known_names, taken_names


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
    carried_as: Mapping[str, str]
    sinks: tuple[str, ...]
    parameters: Mapping[str, float]
    reactions: tuple[Reaction, ...]

    @property
    def variables(self) -> set[str]:
        return {node.name for node in in_order(each.rate for each in self.reactions) if node.name}


def load_mechanism(
    name: str, field_cycles: Mapping[str, str], parameters: Mapping[str, float], species_changes: Table | None = None
) -> Mechanism:
    """`field_cycles` names the prescribed fields, each with the variable that gives its daily cycle, or ''."""
    path = locate("mechanisms", name, Path.cwd())
    file, files = read_mechanism_file(path, species_changes or {}, taken_names(field_cycles))
    faults, values = Faults(), {**file.parameters, **parameters}
    for key in sorted(parameters.keys() - file.parameters.keys()):
        faults.add(f"parameters.{key}: {path.stem} has no such parameter. {suggestion(key, file.parameters)}")

    reader = _Reader(file, field_cycles, values)
    reactions: list[Reaction] = []
    in_cloud: dict[str, list[Reaction]] = {}
    for key, table in file.reactions.items():
        with faults.collecting(f"{path}: reactions.{key}"):
            for each in reader.reactions(key, table) if table.enabled else ():
                (reactions if table.medium == "gas" else in_cloud.setdefault(each.reactant, [])).append(each)
    faults.raise_any()
    for radical in set(file.short_lived) - {each.reactant for each in reactions} - in_cloud.keys():
        if any(radical in each.yields for each in reactions):
            raise InputError(f"{path}: short_lived: no reaction removes {radical}. Add one, or make it a species.")
    for rivals in in_cloud.values():
        rates = cloud.over_the_cell([each.rate for each in rivals])
        reactions += [replace(each, rate=rate) for each, rate in zip(rivals, rates, strict=True)]
    return Mechanism(
        path=path,
        own_files=tuple(each for each in files if not each.is_relative_to(LIBRARY)),
        description=file.description,
        species=tuple(file.species.values()),
        short_lived=tuple(file.short_lived),
        carried_as=file.carried_as,
        sinks=tuple(file.sinks),
        parameters=values,
        reactions=tuple(reactions),
    )


class _Reader:
    def __init__(self, file: MechanismFile, field_cycles: Mapping[str, str], parameters: Mapping[str, float]) -> None:
        self._file, self._parameters = file, parameters
        self._pollutants = [*file.species, *file.short_lived, *file.carried_as]
        self._scope = Scope(known_names(field_cycles, parameters, sun_is_fast=True), file.definitions, self._pollutants)

    def reactions(self, name: str, table: ReactionTable) -> list[Reaction]:
        """One for each reactant. A cloud reaction still has its rate inside the cloud."""
        reactants, partners, yields = self._equation(table.equation)
        rate, in_cloud = self._scope.expression(table.rate), table.medium == "cloud"
        for partner in partners:
            gas = self._scope.resolve(partner)
            rate = rate * (cloud.molarity(gas, self._solubility(partner)) if in_cloud else gas)
        self._check_sign(rate)
        return [
            Reaction(name, each, yields, rate * cloud.dissolved_share(self._solubility(each)) if in_cloud else rate)
            for each in reactants
        ]

    def _solubility(self, name: str) -> Node:
        if name in self._file.solubility:
            return self._scope.expression(self._file.solubility[name])
        if name in self._file.species and self._file.species[name].henry > 0:
            return cloud.solubility_of(self._file.species[name])
        raise InputError(f"is in cloud, but '{name}' has no solubility. Give it in M/atm under [solubility].")

    def _equation(self, text: str) -> tuple[list[str], list[str], dict[str, float]]:
        """The reactants, of which commas may list several that react alike; the partners; the yields."""
        left, _, right = text.partition("->")
        groups = [[name.strip() for name in term.split(",")] for term in left.split("+")]
        groups.sort(key=lambda names: names[0] not in self._pollutants)
        reactants, partners = groups[0], [",".join(names) for names in groups[1:]]
        if (yields := terms_of(right)) is None or not all(name.isidentifier() for name in (*reactants, *partners)):
            raise InputError(f"'{text}' is not an equation. Write it like 'hg0 + OH -> 0.5 hg2 + 0.5 hgp'.")
        for each in (*reactants, *(name for name in yields if name not in self._file.sinks)):
            if each not in self._pollutants:
                advice = suggestion(each, self._pollutants)
                raise InputError(f"'{each}' is not a species, and only species are listed as products. {advice}")
        if set(yields) & set(self._file.sinks) and set(reactants) & set(self._file.short_lived):
            raise InputError("sends a short-lived species to a sink, which the budget cannot book. Transport it.")
        if abs(sum(yields.values()) - 1) > 1e-9:
            raise InputError(f"its yields sum to {sum(yields.values()):g}. Mass is counted as the element: make it 1.")
        return reactants, partners, yields

    def _check_sign(self, rate: Node) -> None:
        ordinary = {"T": 273.0, "P": 7e4, "M": 1.9e19, "cloud_water": 2e-7, **self._parameters}
        (value,) = evaluate([rate], lambda name: ordinary.get(name, 0.5))
        if not 0 <= value < float("inf"):
            raise InputError("its rate is negative or not finite in ordinary air. Check the rate and its parameters.")
