"""Convective updrafts, the subsidence around them, and the rain that forms in them."""

from collections.abc import Sequence

import numpy as np
from numba import prange

from farfield.core.arrays import Array, by_level, kernel, threaded_kernel
from farfield.core.budget import WET_DEPOSITION, Budget
from farfield.core.grid import Grid
from farfield.core.process import PerWeather
from farfield.core.scavenging import RELEASE, dissolved_share, glaciating
from farfield.core.species import Species
from farfield.core.state import State
from farfield.core.weather import CLOUD_BASE_SIGMA, Conditions

_CONVERSION = 5e-3  # s-1, of condensate into rain (Liu et al. 2001)
_SEA_UPDRAFT, _LAND_UPDRAFT = 5.0, 10.0  # m s-1
_TURBULENT_EXCHANGE = 3e-4  # m-1, of an updraft with its surroundings; Tiedtke (1989) has 1e-4 to 3e-4
_MOST_OUTFLOW = 0.9  # share of a layer's air that may leave in one pass


class Convection:
    def __init__(self, grid: Grid, species: Sequence[Species], scavenges: bool = True) -> None:
        self._grid, self._species, self._scavenges = grid, species, scavenges
        self._rained_out = PerWeather(self._shares_rained_out)
        self._swapped = PerWeather(lambda now: -np.expm1(-_TURBULENT_EXCHANGE * now.weather.thickness))
        below_cloud = by_level(grid.sigma >= CLOUD_BASE_SIGMA)
        self._evaporation = PerWeather(lambda now: now.weather.rain_evaporation * below_cloud)

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        weather, exposure = now.weather, self._grid.area * now.seconds
        removed = convect(
            state.airborne,
            state.air_mass,
            weather.updraft,
            exposure,
            self._swapped(now),
            self._rained_out(now),
            self._evaporation(now),
        )
        if self._scavenges:
            budget.deposit(WET_DEPOSITION, removed, state)

    def _shares_rained_out(self, now: Conditions) -> Array:
        """Share of its load [tracer, level, y, x] that an updraft loses while it crosses each layer."""
        weather = now.weather
        shares = np.zeros((len(self._species), *self._grid.shape))
        in_cloud = by_level(self._grid.sigma < CLOUD_BASE_SIGMA) & (weather.updraft[:-1] > 0)
        raining = in_cloud & (weather.convective_rain > 0) & self._scavenges
        speed = _SEA_UPDRAFT + (_LAND_UPDRAFT - _SEA_UPDRAFT) * now.surface.land
        conversion, temperature = (
            (_CONVERSION * weather.thickness / speed)[raining],
            weather.temperature[raining],
        )
        for share, species in zip(shares, self._species, strict=True):
            if species.phase == "gas":
                in_condensate = dissolved_share(species, temperature)
            else:
                in_condensate = np.where(glaciating(temperature), 0.5, 1.0)
            share[raining] = -np.expm1(-in_condensate * conversion)
        return shares


@threaded_kernel
def convect(
    mass: Array, air: Array, updraft: Array, exposure: Array, swapped: Array, rained_out: Array, evaporation: Array
) -> Array:
    """Lift, scavenge and subside in place. Returns the kg [tracer, y, x] that rain brings to the ground."""
    removed = np.zeros((len(mass), air.shape[1], air.shape[2]))
    for j in prange(air.shape[1]):
        _row(mass, air, updraft, exposure, swapped, rained_out, evaporation, removed, np.int64(j))
    return removed


@kernel
def _row(
    mass: Array, air: Array, updraft: Array, exposure: Array, swapped: Array,
    rained_out: Array, evaporation: Array, removed: Array, j: int,
) -> None:  # fmt: skip
    tracers, levels, _, columns = mass.shape
    lifted, rain = np.empty(levels + 1), np.empty(levels)
    for i in range(columns):
        top, busiest = 0, 0.0
        for k in range(levels):
            if updraft[k, j, i] > 0.0:
                top = k + 1
        if top == 0:
            continue
        for k in range(top):
            busiest = max(busiest, (updraft[k, j, i] + updraft[k + 1, j, i]) / air[k, j, i])
        passes = int(busiest * exposure[j, i] / _MOST_OUTFLOW) + 1
        for k in range(top + 1):
            lifted[k] = updraft[k, j, i] * exposure[j, i] / passes
        for tracer in range(tracers):
            rain[:top] = 0.0
            for _ in range(passes):
                load = 0.0  # kg in the air that rises into this layer
                for k in range(top):
                    ratio = mass[tracer, k, j, i] / air[k, j, i]
                    lost = load * rained_out[tracer, k, j, i]
                    rain[k] += lost
                    load -= lost
                    carried_on = min(lifted[k], lifted[k + 1]) * (1.0 - swapped[k, j, i])
                    entrained = (lifted[k + 1] - carried_on) * ratio
                    detrained = load * (1.0 - carried_on / lifted[k]) if lifted[k] > 0.0 else 0.0
                    load += entrained - detrained
                    sunk = lifted[k] * ratio
                    mass[tracer, k, j, i] += detrained - entrained - sunk
                    if k > 0:
                        mass[tracer, k - 1, j, i] += sunk
            load = 0.0
            for k in range(top - 1, -1, -1):
                released = load * RELEASE * evaporation[k, j, i]
                mass[tracer, k, j, i] += released
                load += rain[k] - released
            removed[tracer, j, i] = load
