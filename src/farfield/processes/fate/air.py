"""A persistent substance in air: its share on particles, and its decay."""

from collections.abc import Sequence

import numpy as np

from farfield.core.arrays import Array
from farfield.core.budget import DEGRADATION, Budget
from farfield.core.fate import Fate
from farfield.core.process import PerWeather
from farfield.core.species import Species, persistent
from farfield.core.state import State
from farfield.core.weather import Conditions
from farfield.processes.chemistry.variables import OF_THE_SUN, Fields
from farfield.processes.fate.settings import FateSettings

_JUNGE = 0.17  # Pa m


def junge_pankow(fate: Fate, temperature: Array, aerosol_surface: float) -> Array:
    return _JUNGE * aerosol_surface / (fate.liquid_pressure(temperature) + _JUNGE * aerosol_surface)


def by_octanol(fate: Fate, temperature: Array, organic_matter: Array) -> Array:
    """Absorption in `organic_matter` ug m-3 (Harner and Bidleman 1998)."""
    on_particles = 10**-11.91 * fate.in_octanol_over_air(temperature) * organic_matter
    return on_particles / (1 + on_particles)


def fields_needed(settings: FateSettings, species: Sequence[Species]) -> set[str]:
    fates = persistent(species).values()
    aerosol = {"aerosol", "organic_share"} if fates and settings.partitioning == "octanol-air" else set()
    return aerosol | ({"OH"} if any(each.hydroxyl_rate for each in fates) else set())


class Partitioning:
    """Gives each persistent tracer's share on particles. It changes only with the weather."""

    def __init__(self, settings: FateSettings, species: Sequence[Species], fields: Fields) -> None:
        self._settings, self._fields, self.fates = settings, fields, persistent(species)
        self.shares = PerWeather(lambda now: {tracer: self._share(fate, now) for tracer, fate in self.fates.items()})

    def _share(self, fate: Fate, now: Conditions) -> Array:
        temperature = now.weather.temperature
        if not fate.volatile:
            return np.ones_like(temperature)
        if self._settings.partitioning == "junge-pankow":
            return junge_pankow(fate, temperature, self._settings.aerosol_surface)
        return by_octanol(fate, temperature, self._fields["aerosol"](now) * self._fields["organic_share"](now))


class Degradation:
    def __init__(self, partitioning: Partitioning, fields: Fields, hydroxyl_cycle: str) -> None:
        """`hydroxyl_cycle` names the variable that spreads OH over the day, or is ''."""
        self._partitioning, self._fields, self._cycle = partitioning, fields, hydroxyl_cycle
        fates = partitioning.fates
        self._steady = PerWeather(
            lambda now: {key: each.in_air.at(now.weather.temperature) for key, each in fates.items()}
        )

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        for tracer, fate in self._partitioning.fates.items():
            rate = self._steady(now)[tracer]
            if fate.hydroxyl_rate:
                hydroxyl = self._fields["OH"](now) * (OF_THE_SUN[self._cycle](now) if self._cycle else 1.0)
                rate = rate + fate.hydroxyl_rate * hydroxyl * (1 - self._partitioning.shares(now)[tracer])
            lost = state.airborne[tracer] * -np.expm1(-now.seconds * rate)
            state.airborne[tracer] -= lost
            budget.book(DEGRADATION, -lost.sum(axis=0), tracer=tracer)
