"""CMAQ 4.5.1's recycling: a share of all deposition returns as Hg0, at times set by warmth and sunlight.

CMAQ takes the year's deposition from an earlier run. Here it waits in a store, which keeps the mass.
"""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Literal

import numpy as np
from pydantic import Field

from farfield.core.budget import Budget, emission_term
from farfield.core.constants import DAY
from farfield.core.grid import Grid
from farfield.core.source import SourceSettings
from farfield.core.species import Species, index_of, other_forms
from farfield.core.state import State
from farfield.core.weather import Conditions
from farfield.processes.surface.land import Vegetation, VegetationSettings

STORE = "recycling"
_USUAL_WARMTH, _USUAL_SUNLIGHT = 288.0, 170.0  # K, W m-2
_PER_KELVIN = np.log(2) / 10


class TimedRecyclingSettings(SourceSettings):
    origin = "a share of all deposition, timed by skin temperature and sunlight; or plants' emission where larger"
    scheme: Literal["timed_recycling"]
    species: str = "hg0"
    share: float = Field(0.5, ge=0, le=1)
    waiting_days: float = Field(10.0, gt=0)
    """At 15 degrees Celsius under a usual day's sun."""
    water_ng_per_litre: float = Field(5.0, ge=0)
    """Mercury in the water that plants transpire."""


class TimedRecycling:
    compartments = MappingProxyType({STORE: 1})

    def __init__(self, name: str, settings: TimedRecyclingSettings, grid: Grid, species: Sequence[Species]) -> None:
        self._term, self._settings, self._tracer = emission_term(name), settings, index_of(settings.species, species)
        self._forms = [self._tracer, *other_forms(self._tracer, species)]
        plants = VegetationSettings(
            scheme="vegetation", species=settings.species, water_ng_per_litre=settings.water_ng_per_litre
        )
        self._plants = Vegetation(plants, grid, species)

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        stored = state.mass[STORE][self._tracer, 0]
        landed = self._settings.share * state.previous_deposition[self._forms].sum(axis=0)
        pace = (
            np.exp(_PER_KELVIN * (now.weather.skin_temperature - _USUAL_WARMTH))
            * (1 + now.sunlight / _USUAL_SUNLIGHT)
            / 2
        )
        released = (stored + landed) * -np.expm1(-pace * now.seconds / (self._settings.waiting_days * DAY))
        stored[...] = (stored + landed) - released
        emitted = np.maximum(released, self._plants(now)[self._tracer] * now.seconds)
        state.airborne[self._tracer, 0] += emitted
        budget.book("deposition", landed, STORE, self._tracer)
        budget.book("release", -released, STORE, self._tracer)
        budget.book(self._term, emitted, tracer=self._tracer)
