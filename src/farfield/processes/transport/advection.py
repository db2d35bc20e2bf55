"""Advection on the globe, split by direction.

Air moves with the same fluxes as the tracers, so a uniform mixing ratio stays uniform. A row, layer or
slab whose flow is too fast for one pass takes several by itself; the rest of the globe is not slowed.
"""

from datetime import datetime, timedelta

import numpy as np
from numba import prange

from farfield.core.arrays import Array, kernel, threaded_kernel
from farfield.core.budget import Budget
from farfield.core.errors import FarfieldError
from farfield.core.grid import Grid
from farfield.core.state import State
from farfield.core.weather import Conditions
from farfield.processes.transport.balance import Balancer, Fluxes
from farfield.processes.transport.ppm import GHOSTS, Lines, lines, sweep, workspace

_MOST_SQUEEZE = 0.6  # share of a cell's air that one direction may take before another returns it
_MOST_PARTS = 1000


class Advection:
    def __init__(self, grid: Grid) -> None:
        if not grid.is_global:
            raise FarfieldError("Advection needs a global grid.")
        self._balance = Balancer(grid)
        levels, rows, columns = grid.shape
        ghosts, across = np.arange(GHOSTS), np.arange(columns)

        around = np.concatenate([ghosts - GHOSTS, ghosts]) % columns
        self._x = lines(np.arange(columns + 2 * GHOSTS + 1.0), around[:, None])

        # Beyond a pole lie the same rows again, half a turn away.
        edges = np.radians(grid.y_edges)
        edges = np.concatenate([-np.pi - edges[GHOSTS:0:-1], edges, np.pi - edges[-2 : -2 - GHOSTS : -1]])
        mirrored = np.concatenate([ghosts[::-1], rows - 1 - ghosts])
        opposite = mirrored[:, None] * columns + (across + columns // 2) % columns
        self._y = lines(edges, opposite)

        shares = np.pad(grid.layer_share, GHOSTS, mode="edge")
        outermost = np.repeat([0, levels - 1], GHOSTS)
        self._z = lines(np.concatenate([[0], np.cumsum(shares)]), outermost[:, None] * columns + across)

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        """Nothing is booked: the globe has no edge for mass to cross."""
        length = timedelta(seconds=now.seconds)
        weather = now.weather
        target = weather.column_air(now.time + length)
        fluxes = self._balance(state.air_mass, weather.x_flux, weather.y_flux, now.seconds, target)
        # The order comes from the date, so a run cut in two sweeps as an unbroken one does.
        self.move(state.airborne, state.air_mass, fluxes, reverse=(now.time - datetime.min) // length % 2 == 1)

    def move(self, mass: Array, air: Array, fluxes: Fluxes, reverse: bool) -> None:
        """Advect in place. Reversing the order of directions every other step makes the split second order."""
        squeeze = _vertical_squeeze(air, *fluxes)
        if not squeeze < _MOST_PARTS * _MOST_SQUEEZE:
            raise FarfieldError("The winds empty a grid cell. The weather is damaged, or the step far too long.")
        parts = max(1, int(np.ceil(squeeze / _MOST_SQUEEZE)))
        flat = mass.reshape(len(mass), -1, copy=False)
        for _ in range(parts):
            if reverse:
                _vertical(mass, air, fluxes.z, 1 / parts, self._z)
            _horizontal(flat, air, fluxes.x, fluxes.y, 1 / parts, self._x, self._y, reverse)
            if not reverse:
                _vertical(mass, air, fluxes.z, 1 / parts, self._z)
            reverse = not reverse


@kernel
def _vertical_squeeze(air: Array, x: Array, y: Array, z: Array) -> float:
    """The largest change of a cell's air by horizontal or by vertical flow, over the least it holds."""
    levels, rows, columns = air.shape
    most = np.zeros(columns)
    for k in range(levels):
        for j in range(rows):
            for i in range(columns):
                sideways = x[k, j, i] - x[k, j, i + 1] + y[k, j, i] - y[k, j + 1, i]
                upwards = z[k, j, i] - z[k + 1, j, i]
                least = air[k, j, i] + min(sideways + upwards, 0.0)
                squeeze = max(abs(sideways), abs(upwards)) / least
                most[i] = max(most[i], squeeze if least > 0.0 else np.inf)
    return most.max()


@kernel
def _horizontal_parts(air: Array, x: Array, y: Array, share: float) -> int:
    """Into how many parts a layer's step is cut so that neither direction alone drains a cell."""
    rows, columns = air.shape
    most = np.zeros(columns)
    for j in range(rows):
        for i in range(columns):
            along, across = share * (x[j, i] - x[j, i + 1]), share * (y[j, i] - y[j + 1, i])
            most[i] = max(most[i], -min(along, across) / (air[j, i] + min(along + across, 0.0)))
    return max(1, int(np.ceil(most.max() / _MOST_SQUEEZE)))


@threaded_kernel
def _horizontal(
    mass: Array, air: Array, x: Array, y: Array, share: float, x_lines: Lines, y_lines: Lines, reverse: bool
) -> None:
    for k in prange(len(air)):
        _layer(mass, k * air[k].size, air[k], x[k], y[k], share, x_lines, y_lines, reverse)


@kernel
def _layer(
    mass: Array, offset: int, air: Array, x: Array, y: Array,
    share: float, x_lines: Lines, y_lines: Lines, reverse: bool,
) -> None:  # fmt: skip
    rows, columns = air.shape
    work = workspace(air.size, columns)
    parts = _horizontal_parts(air, x, y, share)
    for _ in range(parts):
        if reverse:
            sweep(mass, offset, air.ravel(), y.ravel(), share / parts, y_lines, work)
        for j in range(rows):
            sweep(mass, offset + j * columns, air[j], x[j], share / parts, x_lines, work)
        if not reverse:
            sweep(mass, offset, air.ravel(), y.ravel(), share / parts, y_lines, work)
        reverse = not reverse


@threaded_kernel
def _vertical(mass: Array, air: Array, z: Array, share: float, z_lines: Lines) -> None:
    for j in prange(air.shape[1]):
        _slab(mass, air, z, np.int64(j), share, z_lines)


@kernel
def _slab(mass: Array, air: Array, z: Array, j: int, share: float, z_lines: Lines) -> None:
    """Sweep the columns of one row, gathered into adjacent memory."""
    tracers, levels, _, columns = mass.shape
    slab_mass, slab_air = np.empty((tracers, levels, columns)), np.empty((levels, columns))
    slab_flux = np.empty((levels + 1, columns))
    _gather(z, j, slab_flux)
    _gather(air, j, slab_air)
    for tracer in range(tracers):
        _gather(mass[tracer], j, slab_mass[tracer])
    work = workspace(slab_air.size, columns)
    sweep(slab_mass.reshape(tracers, -1), 0, slab_air.ravel(), slab_flux.ravel(), share, z_lines, work)
    _scatter(slab_air, j, air)
    for tracer in range(tracers):
        _scatter(slab_mass[tracer], j, mass[tracer])


@kernel
def _gather(field: Array, j: int, slab: Array) -> None:
    for k in range(slab.shape[0]):
        for i in range(slab.shape[1]):
            slab[k, i] = field[k, j, i]


@kernel
def _scatter(slab: Array, j: int, field: Array) -> None:
    for k in range(slab.shape[0]):
        for i in range(slab.shape[1]):
            field[k, j, i] = slab[k, i]
