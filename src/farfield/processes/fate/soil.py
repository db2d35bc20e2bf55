"""Five layers of soil, with diffusion, leaching, bioturbation and decay (Jury et al. 1983; Jacobs and van Pul 1996)."""

from typing import NamedTuple

import numpy as np

from farfield.core.arrays import Array, kernel
from farfield.core.budget import DEGRADATION, Budget
from farfield.core.constants import WATER_DENSITY
from farfield.core.fate import Fate
from farfield.core.process import PerWeather
from farfield.core.species import Species, persistent
from farfield.core.state import SOIL, State
from farfield.core.weather import Conditions
from farfield.processes.fate.settings import FateSettings

DEPTHS = np.array([0.005, 0.005, 0.01, 0.02, 0.11])  # m, from the top down
_BULK_DENSITY = 1350.0  # kg m-3
_WATER, _AIR = 0.3, 0.2  # shares of the volume


class SoilRates(NamedTuple):
    gas_share: Array  # concentration in the pores' air over the whole
    diffusivity: Array  # m2 s-1
    sinking: Array  # m s-1
    decay: Array  # s-1


def soil_rates(
    fate: Fate, air_diffusivity: float, settings: FateSettings, temperature: Array, water_flux: Array
) -> SoilRates:
    air_water = fate.in_air_over_water(temperature)
    over_dissolved = _BULK_DENSITY * settings.soil_carbon_share * fate.on_carbon() + _WATER + _AIR * air_water
    by_air, by_water = (each ** (10 / 3) / (_WATER + _AIR) ** 2 for each in (_AIR, _WATER))  # Millington and Quirk
    diffusivity = (air_diffusivity * by_air * air_water + fate.water_diffusivity * by_water) / over_dissolved
    return SoilRates(
        air_water / over_dissolved,
        diffusivity + settings.bioturbation,
        water_flux / over_dissolved,
        fate.in_soil.at(temperature),
    )


@kernel
def seep(
    mass: Array, depths: Array, diffusivity: Array, sinking: Array, decay: Array, seconds: float
) -> tuple[Array, Array]:
    """One implicit step of [layer, y, x]. Gives what decayed, and what was leached from the bottom."""
    layers, rows, columns = mass.shape
    decayed, leached = np.zeros((rows, columns)), np.zeros((rows, columns))
    reach, rising = np.empty(layers), np.empty(layers)
    for j in range(rows):
        for i in range(columns):
            if not mass[:, j, i].any():
                continue
            lost, down = -np.expm1(-decay[j, i] * seconds), sinking[j, i] * seconds
            for k in range(layers):
                decayed[j, i] += mass[k, j, i] * lost
                mass[k, j, i] -= mass[k, j, i] * lost
            # Eliminating from the top down adds only positive numbers.
            kept = depths[0]
            for k in range(layers - 1):
                rising[k] = diffusivity[j, i] * seconds * 2.0 / (depths[k] + depths[k + 1])
                reach[k] = kept + rising[k] + down
                mass[k + 1, j, i] += mass[k, j, i] * (rising[k] + down) / reach[k]
                kept = depths[k + 1] + rising[k] * kept / reach[k]
            below = mass[-1, j, i] / (kept + down)
            leached[j, i], mass[-1, j, i] = below * down, below * depths[-1]
            for k in range(layers - 2, -1, -1):
                below = (mass[k, j, i] + rising[k] * below) / reach[k]
                mass[k, j, i] = below * depths[k]
    return decayed, leached


class SoilColumn:
    def __init__(self, species: tuple[Species, ...], settings: FateSettings) -> None:
        self._species, self._settings, self.rates = species, settings, PerWeather(self._rates)

    def _rates(self, now: Conditions) -> dict[int, SoilRates]:
        weather = now.weather
        water = np.maximum(weather.rain - weather.evaporation, 0) / WATER_DENSITY
        return {
            tracer: soil_rates(fate, self._species[tracer].diffusivity, self._settings, weather.skin_temperature, water)
            for tracer, fate in persistent(self._species).items()
        }

    def opening(self, tracer: int, now: Conditions, air_resistance: Array) -> tuple[Array, Array]:
        """The velocity at which gas enters the top layer, and the rate at which that layer gives it back."""
        rates = self.rates(now)[tracer]
        velocity = 1 / (air_resistance + DEPTHS[0] * rates.gas_share / (2 * rates.diffusivity))
        return velocity, velocity * rates.gas_share / DEPTHS[0]

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        for tracer, rates in self.rates(now).items():
            decayed, leached = seep(state.mass[SOIL][tracer], DEPTHS, *rates[1:], float(now.seconds))
            budget.book(DEGRADATION, -decayed, SOIL, tracer)
            budget.book("leaching", -leached, SOIL, tracer)
