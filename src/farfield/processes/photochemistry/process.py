"""The photochemistry step. Its means over the step are the oxidants that the pollutant then meets."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from farfield.core.arrays import Array, ratio
from farfield.core.budget import CHEMISTRY, Budget
from farfield.core.errors import InputError
from farfield.core.state import State
from farfield.core.weather import Conditions
from farfield.processes.chemistry.expression import evaluate
from farfield.processes.chemistry.variables import Fields, lookup_in
from farfield.processes.photochemistry.mechanism import PhotochemicalMechanism
from farfield.processes.photochemistry.rosenbrock import integrate
from farfield.processes.photochemistry.tapes import tapes_of


class Photochemistry:
    def __init__(self, mechanism: PhotochemicalMechanism, fields: Fields, first: int) -> None:
        """Its species are the tracers from `first` on."""
        self._mechanism, self._fields, species = mechanism, fields, mechanism.species
        self._tracers = slice(first, first + len(species))
        self._tapes, self._given = tapes_of(mechanism)
        self._per_mole_ratio = np.array([each.mass_per_mole_ratio for each in species])[:, None, None, None]
        self._conserved = [np.array([each.group == group for each in species]) for group in mechanism.conserved]
        self._mean: Array = np.empty(0)

    def fields(self, names: Iterable[str]) -> Fields:
        """The fields that it stands in for: its species, whatever their case, and those that it switches off."""
        places = {each.name.lower(): place for place, each in enumerate(self._mechanism.species)}
        computed = {name: partial(self._mean_of, places[name.lower()]) for name in names if name.lower() in places}
        return {**computed, **dict.fromkeys(self._mechanism.switches_off, lambda now: np.zeros(()))}

    def _mean_of(self, place: int, now: Conditions) -> Array:
        return self._mean[place]

    def given_values(self, now: Conditions) -> Array:
        """[value, cell] of the rates' parts that hold over the step."""
        given = np.empty((len(self._given), *now.weather.temperature.shape))
        values = evaluate(self._given, lookup_in(self._mechanism.parameters, self._fields, now))
        for row, each in zip(given, values, strict=True):
            row[...] = each
        return given.reshape(len(given), -1)

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        mass = state.airborne[self._tracers]
        kg_per_molecule = self._per_mole_ratio * (state.air_mass / now.weather.molecules)
        molecules = mass / kg_per_molecule
        mean = integrate(self._tapes, molecules.reshape(len(mass), -1), self.given_values(now), now.seconds)
        if np.isnan(molecules).any():
            raise self._failure(now, tuple(int(each) for each in np.argwhere(np.isnan(molecules[0]))[0]))
        self._mean, reacted = mean.reshape(mass.shape), molecules * kg_per_molecule
        # The solver conserves each element, but for the traces by which it lifts a species back to zero.
        for members in self._conserved:
            reacted[members] *= ratio(mass[members].sum(axis=0), reacted[members].sum(axis=0))
        budget.book(CHEMISTRY, (reacted - mass).sum(axis=1), tracer=self._tracers)
        mass[...] = reacted

    def _failure(self, now: Conditions, cell: tuple[int, ...]) -> InputError:
        mechanism, place = self._mechanism, f"on {now.time} in (level, row, column) {cell}"
        known, species = lookup_in(mechanism.parameters, self._fields, now), {each.name for each in mechanism.species}
        for reaction in mechanism.reactions:
            (events,) = evaluate([reaction.events], lambda name: 1.0 if name in species else known(name))
            if not 0 <= (rate := np.broadcast_to(events, now.weather.temperature.shape)[cell]) < np.inf:
                return InputError(
                    f"{mechanism.path}: reactions.{reaction.name}: its rate is {rate:g} {place}. Mend it."
                )
        return InputError(
            f"{mechanism.path}: the solver fails {place}. Look for a rate that runs away or divides by 0."
        )
