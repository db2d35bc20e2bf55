"""The sea's mixed layer: two-film exchange, decay, and particles that sink. Lakes count as sea."""

import numpy as np

from farfield.core.arrays import Array, ratio
from farfield.core.budget import DEGRADATION, Budget
from farfield.core.fate import Fate
from farfield.core.process import PerWeather
from farfield.core.species import Species, persistent
from farfield.core.state import SEA, State
from farfield.core.weather import Conditions

DEPTH = 25.0  # m
_SINKING = 9e-6  # m s-1
_THROUGH_FOAM = 8e-3  # m s-1


def water_resistance(fate: Fate, air_water: Array, wind_speed: Array) -> Array:
    """s m-1 on the air's concentration, through a film that wind thins and breaks into foam (as in GLEMOS)."""
    film, foam = 4e-5 * np.exp(-0.15 * wind_speed), np.minimum(-np.expm1(-0.01 * wind_speed), 0.8)
    surface = 1.75 - 0.75 * np.exp(-0.18 * wind_speed)
    return air_water / (surface * ((1 - foam) * fate.water_diffusivity / film + foam * air_water * _THROUGH_FOAM))


class MixedLayer:
    def __init__(self, species: tuple[Species, ...], carbon_g_per_m3: float) -> None:
        self._fates = persistent(species)
        self._dissolved = {
            key: 1 / (1 + each.on_carbon() * 1e-3 * carbon_g_per_m3) for key, each in self._fates.items()
        }
        self._films, self._losses = PerWeather(self._films_of), PerWeather(self._losses_of)

    def _films_of(self, now: Conditions) -> dict[int, tuple[Array, Array]]:
        weather, films = now.weather, {}
        for tracer, fate in self._fates.items():
            air_water = fate.in_air_over_water(weather.sea_temperature)
            films[tracer] = (
                water_resistance(fate, air_water, weather.wind_speed),
                air_water * self._dissolved[tracer] / DEPTH,
            )
        return films

    def opening(self, tracer: int, now: Conditions, air_resistance: Array) -> tuple[Array, Array]:
        """The velocity at which gas enters open water, and the rate at which the layer under it gives it back."""
        resistance, per_velocity = self._films(now)[tracer]
        velocity = 1 / (air_resistance + resistance)
        return velocity, velocity * per_velocity

    def _losses_of(self, now: Conditions) -> dict[int, tuple[Array, Array]]:
        """The share that goes in a step, and how much of that decays."""
        losses = {}
        for tracer, fate in self._fates.items():
            decay = fate.in_sea.at(now.weather.sea_temperature)
            rate = decay + _SINKING * (1 - self._dissolved[tracer]) / DEPTH
            losses[tracer] = -np.expm1(-rate * now.seconds), ratio(decay, rate)
        return losses

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        for tracer, (share, decaying) in self._losses(now).items():
            lost = state.mass[SEA][tracer, 0] * share
            state.mass[SEA][tracer, 0] -= lost
            budget.book(DEGRADATION, -lost * decaying, SEA, tracer)
            budget.book("sedimentation", -lost * (1 - decaying), SEA, tracer)
