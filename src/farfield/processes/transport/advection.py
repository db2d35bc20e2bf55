"""Advection, split by direction.

Air moves with the same fluxes as the tracers, so a uniform mixing ratio stays uniform. A row, layer or
slab whose flow is too fast for one pass takes several by itself; the rest of the grid is not slowed.
"""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

import numpy as np
from numba import prange

from farfield.core.arrays import Array, kernel, threaded_kernel
from farfield.core.boundary import Outside
from farfield.core.budget import INFLOW, OUTFLOW, Budget, parts_of
from farfield.core.errors import FarfieldError
from farfield.core.grid import Grid, Side
from farfield.core.state import BOUNDARY_TAG, State
from farfield.core.weather import Conditions
from farfield.processes.transport.balance import Balancer, Fluxes
from farfield.processes.transport.ppm import GHOSTS, Lines, lines, sweep, workspace
from farfield.processes.transport.smolarkiewicz import sweep as smolarkiewicz_sweep

_MOST_SQUEEZE = 0.6  # share of a cell's air that one direction may take before another returns it
_MOST_PARTS = 1000


class Advection:
    minds_tags = True  # which share out the fluxes of the whole, since the limiter is not linear

    def __init__(
        self,
        grid: Grid,
        tracers: int = 0,
        outside: Callable[[Conditions], Outside] | None = None,
        smolarkiewicz: bool = False,
        tags: Sequence[str] = (),
    ) -> None:
        """An open grid needs the number of `tracers`. Without `outside`, clean air comes in."""
        self._grid, self._balance, self._outside, self._smolarkiewicz = grid, Balancer(grid), outside, smolarkiewicz
        self._entering = np.array([name in (None, BOUNDARY_TAG) for name in (None, *tags)])
        levels, rows, columns = grid.shape
        ghosts, across = np.arange(GHOSTS), np.arange(columns)

        # Beyond an open end lies the last cell again, which makes the flow there upwind.
        wraps, beside = grid.west_east is Side.PERIODIC, np.concatenate([ghosts - GHOSTS, columns + ghosts])
        beside = beside % columns if wraps else np.clip(beside, 0, columns - 1)
        self._x = lines(
            np.arange(columns + 2 * GHOSTS + 1.0), beside[:, None], (not wraps,) * 2, tracers, levels * rows, len(tags)
        )

        # Beyond a pole lie the same rows again, half a turn away.
        edges = np.pad(grid.y_edges, GHOSTS, "reflect", reflect_type="odd")
        turned, is_open = (across + columns // 2) % columns, (grid.south is Side.OPEN, grid.north is Side.OPEN)
        south = np.tile(across, (GHOSTS, 1)) if is_open[0] else ghosts[::-1, None] * columns + turned
        north = (rows - 1) * columns + (
            np.tile(across, (GHOSTS, 1)) if is_open[1] else turned - ghosts[:, None] * columns
        )
        self._y = lines(edges, np.concatenate([south, north]), is_open, tracers, levels, len(tags))

        shares = np.pad(grid.layer_share, GHOSTS, mode="edge")
        outermost = np.repeat([0, levels - 1], GHOSTS)[:, None] * columns + across
        self._z = lines(
            np.append(0, np.cumsum(shares)), outermost, (False, grid.has_open_top), tracers, rows, len(tags)
        )

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        length, weather = timedelta(seconds=now.seconds), now.weather
        end = now.time + length
        target = (
            weather.column_air(end) if weather.own_layers is None else weather.layer_air(end, self._grid.layer_share)
        )
        fluxes = self._balance(
            state.air_mass, weather.x_flux, weather.y_flux, now.seconds, target, weather.outflow_above
        )
        if self._outside is not None:
            self._let_in(self._outside(now))
        # The order comes from the date, so a run cut in two sweeps as an unbroken one does.
        parts = parts_of(state, budget)
        mass = np.concatenate([each.airborne for _, each, _ in parts]) if state.tags else state.airborne
        self.move(mass, state.air_mass, fluxes, reverse=(now.time - datetime.min) // length % 2 == 1)
        if self._grid.polar_cap:
            cap, air = mass[:, :, -1], state.air_mass[:, -1]
            cap[...] = cap.sum(axis=2, keepdims=True) * (air / air.sum(axis=1, keepdims=True))
        if self._grid.is_open:
            for (_, _, ledger), (entered, left) in zip(
                parts, np.split(self._crossed(len(mass)), len(parts), axis=1), strict=True
            ):
                ledger.book(INFLOW, entered)
                ledger.book(OUTFLOW, -left)
        if state.tags:
            for (_, each, _), moved in zip(parts, np.split(mass, len(parts)), strict=True):
                each.airborne[...] = moved

    def _let_in(self, outside: Outside) -> None:
        west_east, south_north, top = (np.concatenate([each * enters for enters in self._entering]) for each in outside)
        if self._x.is_open.any():
            self._x.beyond[...] = west_east.reshape(self._x.beyond.shape)
        if self._y.is_open.any():
            self._y.beyond[...] = south_north
        if self._z.is_open.any():
            self._z.beyond[:, :, 1] = top

    def _crossed(self, tracers: int) -> Array:
        """kg [in or out, tracer, y, x] since the last call, in the cells at the edges."""
        maps, (levels, rows, _) = np.zeros((2, tracers, *self._grid.area.shape)), self._grid.shape
        if self._x.is_open.any():
            maps[..., [0, -1]] += self._x.crossed.reshape(2, -1, levels, rows, 2).sum(axis=2)
        if self._y.is_open.any():
            maps[:, :, [0, -1]] += self._y.crossed.sum(axis=2)
        if self._z.is_open.any():
            maps += self._z.crossed[:, :, :, 1]
        for each in (self._x, self._y, self._z):
            each.crossed[...] = 0
        return maps

    def move(self, mass: Array, air: Array, fluxes: Fluxes, reverse: bool) -> None:
        """Advect in place. Reversing the order of directions every other step makes the split second order."""
        squeeze = _vertical_squeeze(air, *fluxes)
        if not squeeze < _MOST_PARTS * _MOST_SQUEEZE:
            raise FarfieldError("The winds empty a grid cell. The weather is damaged, or the step far too long.")
        parts = max(1, int(np.ceil(squeeze / _MOST_SQUEEZE)))
        flat = mass.reshape(len(mass), -1, copy=False)
        for _ in range(parts):
            if reverse:
                _vertical(mass, air, fluxes.z, 1 / parts, self._z, self._smolarkiewicz)
            _horizontal(flat, air, fluxes.x, fluxes.y, 1 / parts, self._x, self._y, reverse)
            if not reverse:
                _vertical(mass, air, fluxes.z, 1 / parts, self._z, self._smolarkiewicz)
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
        _layer(mass, np.int64(k), air[k], x[k], y[k], share, x_lines, y_lines, reverse)


@kernel
def _layer(
    mass: Array, level: int, air: Array, x: Array, y: Array,
    share: float, x_lines: Lines, y_lines: Lines, reverse: bool,
) -> None:  # fmt: skip
    rows, columns = air.shape
    offset, work = level * air.size, workspace(air.size, columns, x_lines.tags)
    parts = _horizontal_parts(air, x, y, share)
    for _ in range(parts):
        if reverse:
            sweep(mass, offset, air.ravel(), y.ravel(), share / parts, y_lines, level, work)
        for j in range(rows):
            sweep(mass, offset + j * columns, air[j], x[j], share / parts, x_lines, level * rows + j, work)
        if not reverse:
            sweep(mass, offset, air.ravel(), y.ravel(), share / parts, y_lines, level, work)
        reverse = not reverse


@threaded_kernel
def _vertical(mass: Array, air: Array, z: Array, share: float, z_lines: Lines, smolarkiewicz: bool) -> None:
    for j in prange(air.shape[1]):
        _slab(mass, air, z, np.int64(j), share, z_lines, smolarkiewicz)


@kernel
def _slab(mass: Array, air: Array, z: Array, j: int, share: float, z_lines: Lines, smolarkiewicz: bool) -> None:
    """Sweep the columns of one row, gathered into adjacent memory."""
    tracers, levels, _, columns = mass.shape
    slab_mass, slab_air = np.empty((tracers, levels, columns)), np.empty((levels, columns))
    slab_flux = np.empty((levels + 1, columns))
    _gather(z, j, slab_flux)
    _gather(air, j, slab_air)
    for tracer in range(tracers):
        _gather(mass[tracer], j, slab_mass[tracer])
    flat = slab_mass.reshape(tracers, -1)
    if smolarkiewicz:
        smolarkiewicz_sweep(flat, slab_air.ravel(), slab_flux.ravel(), share, z_lines, j)
    else:
        sweep(
            flat,
            0,
            slab_air.ravel(),
            slab_flux.ravel(),
            share,
            z_lines,
            j,
            workspace(slab_air.size, columns, z_lines.tags),
        )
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
