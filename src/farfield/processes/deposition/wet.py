"""Scavenging in and below cloud, with re-evaporation (Jacob et al. 2000; Liu et al. 2001; Wang et al. 2011).

What convective rain takes inside its updraft belongs to convection; its washout below cloud is here.
"""

from collections.abc import Sequence

import numpy as np
from numba import prange

from farfield.core.arrays import Array, by_level, kernel, ratio, threaded_kernel
from farfield.core.budget import WET_DEPOSITION, Budget
from farfield.core.constants import ALL_LIQUID, HOUR, WATER_DENSITY
from farfield.core.grid import Grid
from farfield.core.process import PerWeather
from farfield.core.scavenging import RAINING_CLOUD_WATER, RELEASE, dissolved_share, glaciating
from farfield.core.species import Species
from farfield.core.state import State
from farfield.core.weather import CLOUD_BASE_SIGMA, Conditions

_SLOWEST_CONVERSION = 1e-4  # s-1, of cloud water into stratiform rain
_SHOWER_RATE = 5.0  # mm/h within a convective shower, which sets the share of the cell under it
_GAS_WASHOUT = 0.1  # per mm of rain, when diffusion to the drops is the limit
_COARSE = 2.5  # micrometres
# Washout of particles is a * (mm/h)^b per hour: (a, b) for rain, then for snow.
_PARTICLE_WASHOUT = {"fine": ((1.06e-3, 0.61), (2.76e-2, 0.96)), "coarse": ((0.92, 0.79), (1.57, 0.96))}


class WetDeposition:
    def __init__(self, grid: Grid, species: Sequence[Species]) -> None:
        self._grid, self._species = grid, species
        self._shares = PerWeather(self._shares_taken_and_released)

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        budget.deposit(WET_DEPOSITION, _rain_down(state.airborne, *self._shares(now)), state)

    def _shares_taken_and_released(self, now: Conditions) -> tuple[Array, Array]:
        """In one step: the share of each layer's mass that rain takes, and of its load that it gives back."""
        weather = now.weather
        entering, leaving = weather.stratiform_rain[1:], weather.stratiform_rain[:-1]
        showers = by_level(self._grid.sigma >= CLOUD_BASE_SIGMA) * weather.convective_rain
        wet = (entering + leaving + showers) > 0  # the rest of the work is on these cells alone

        forming = np.maximum(leaving - entering, 0) / (WATER_DENSITY * weather.thickness)  # s-1
        conversion = _SLOWEST_CONVERSION + forming / RAINING_CLOUD_WATER
        in_cloud = forming / (RAINING_CLOUD_WATER * conversion)  # share of the cell
        under_rain = in_cloud.copy()
        for k in range(len(under_rain) - 2, -1, -1):
            np.maximum(under_rain[k], under_rain[k + 1], out=under_rain[k])
        in_cloud, conversion = in_cloud[wet], conversion[wet]
        falling = (np.minimum(entering, leaving) + showers)[wet] * HOUR  # mm/h over the cell
        below_cloud = np.minimum(under_rain[wet] + showers[wet] * HOUR / _SHOWER_RATE, 1.0)
        temperature, thickness = weather.temperature[wet], weather.thickness[wet]

        taken = np.zeros((len(self._species), *wet.shape))
        for share, species in zip(taken, self._species, strict=True):
            joined = dissolved_share(species, temperature) if species.phase == "gas" else ~glaciating(temperature)
            rained = in_cloud * -np.expm1(-conversion * now.seconds * joined)
            washed = washout(species, ratio(falling, below_cloud), temperature, thickness, now.seconds)
            share[wet] = rained + (below_cloud - in_cloud) * washed
        gone = (entering > 0) & (leaving + showers == 0)
        return taken, np.where(gone, 1.0, RELEASE * weather.rain_evaporation)


def washout(species: Species, rate: Array, temperature: Array, thickness: Array, seconds: float) -> Array:
    """Share removed from air through which rain falls at `rate` mm/h."""
    hours, liquid = seconds / HOUR, temperature >= ALL_LIQUID
    if species.diameter is not None:
        rain, snow = _PARTICLE_WASHOUT["coarse" if species.diameter > _COARSE else "fine"]
        return -np.expm1(-hours * np.where(liquid, rain[0] * rate ** rain[1], snow[0] * rate ** snow[1]))
    millimetres = rate * hours * liquid
    held = species.water_air_ratio(temperature) * millimetres * 1e-3 / thickness
    return np.minimum(held / (1 + held), -np.expm1(-_GAS_WASHOUT * millimetres))


@threaded_kernel
def _rain_down(mass: Array, taken: Array, released: Array) -> Array:
    tracers, _, rows, columns = mass.shape
    load = np.zeros((tracers, rows, columns))
    for j in prange(rows):
        _row(mass, taken, released, load, np.int64(j))
    return load


@kernel
def _row(mass: Array, taken: Array, released: Array, load: Array, j: int) -> None:
    tracers, levels, _, columns = mass.shape
    for tracer in range(tracers):
        for k in range(levels - 1, -1, -1):
            for i in range(columns):
                caught = mass[tracer, k, j, i] * taken[tracer, k, j, i]
                freed = load[tracer, j, i] * released[k, j, i]
                mass[tracer, k, j, i] += freed - caught
                load[tracer, j, i] = (load[tracer, j, i] - freed) + caught
