"""Rain takes a persistent substance's gas by equilibrium as it falls, and its particles where it forms."""

import numpy as np

from farfield.core.arrays import Array, by_level, kernel, ramp
from farfield.core.budget import WET_DEPOSITION, Budget
from farfield.core.constants import WATER_DENSITY
from farfield.core.grid import Grid
from farfield.core.process import PerWeather
from farfield.core.state import SEA, SOIL, State
from farfield.core.weather import CLOUD_BASE_SIGMA, Conditions
from farfield.processes.fate.air import Partitioning

_SHOWER_TOP = 0.5  # sigma


class Rain:
    def __init__(self, grid: Grid, partitioning: Partitioning) -> None:
        self._partitioning, self._shares = partitioning, PerWeather(self._shares_of)
        self._showers = by_level(ramp(grid.sigma_edges, _SHOWER_TOP, CLOUD_BASE_SIGMA))

    def _shares_of(self, now: Conditions) -> dict[int, tuple[Array, Array, Array]]:
        """By layer: the share caught on particles, the share that rain holds, and whether the rain goes on."""
        weather, shares = now.weather, {}
        water = (weather.stratiform_rain + self._showers * weather.convective_rain) * (now.seconds / WATER_DENSITY)  # m
        leaving, formed = water[:-1] / weather.thickness, np.maximum(water[:-1] - water[1:], 0) / weather.thickness
        for tracer, fate in self._partitioning.fates.items():
            on_particles = self._partitioning.shares(now)[tracer]
            # Only the gas meets the rain, but the particles keep it supplied.
            dissolving = leaving * (1 - on_particles)
            in_rain = dissolving / (dissolving + fate.in_air_over_water(weather.temperature) + 1e-300)
            shares[tracer] = -np.expm1(-fate.washout_ratio * formed * on_particles), in_rain, leaving > 0
        return shares

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        landed = np.zeros_like(state.deposition)
        for tracer, shares in self._shares(now).items():
            landed[tracer] = _fall(state.airborne[tracer], *shares)
        budget.deposit(WET_DEPOSITION, landed, state)
        on_land = landed * now.surface.land
        for compartment, kg in ((SOIL, on_land), (SEA, landed - on_land)):
            state.mass[compartment][:, 0] += kg
            budget.book(WET_DEPOSITION, kg, compartment)


@kernel
def _fall(mass: Array, captured: Array, in_rain: Array, goes_on: Array) -> Array:
    levels, rows, columns = mass.shape
    particles, dissolved = np.zeros((rows, columns)), np.zeros((rows, columns))
    for k in range(levels - 1, -1, -1):
        for j in range(rows):
            for i in range(columns):
                caught = mass[k, j, i] * captured[k, j, i]
                whole = mass[k, j, i] - caught + dissolved[j, i]
                particles[j, i] += caught
                if not goes_on[k, j, i]:
                    whole, particles[j, i] = whole + particles[j, i], 0.0
                dissolved[j, i] = whole * in_rain[k, j, i]
                mass[k, j, i] = whole - dissolved[j, i]
    return particles + dissolved
