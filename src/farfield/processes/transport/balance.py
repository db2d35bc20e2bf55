"""Air mass fluxes that carry the model's air exactly onto the weather's surface pressure."""

from typing import NamedTuple

import numpy as np

from farfield.core.arrays import Array, kernel
from farfield.core.grid import Grid
from farfield.core.potential_flow import PotentialFlow, conductances


class Fluxes(NamedTuple):
    """kg of dry air through each face in one step."""

    x: Array  # [level, y, x + 1]
    y: Array  # [level, y + 1, x]
    z: Array  # [level + 1, y, x], upward


class Balancer:
    """Adds the smallest potential flow, equal at all heights, that mends each column's mass."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._flow = grid, PotentialFlow(grid, *conductances(grid))

    def __call__(
        self,
        air: Array,
        x_flux: Array,
        y_flux: Array,
        seconds: float,
        target: Array,
        outflow_above: Array | float = 0.0,
    ) -> Fluxes:
        """From fluxes in kg s-1, those of a step that ends with `target` kg in each column of the whole atmosphere.

        A `target` by layer is that of a weather with its own layers, which no air leaves through the top.
        """
        grid, by_layer = self._grid, target.ndim == 3
        if grid.polar_cap:
            x_flux = _even_in_the_cap(x_flux, y_flux)
        gain = -seconds * (np.diff(x_flux.sum(axis=0), axis=1) + np.diff(y_flux.sum(axis=0), axis=0) + outflow_above)
        if by_layer:
            x_mend, y_mend = self._flow(air.sum(axis=0) + gain - target.sum(axis=0))
            share = grid.layer_share / grid.layer_share.sum()
            x, y = _mended(x_flux, seconds, x_mend, share), _mended(y_flux, seconds, y_mend, share)
            z = np.zeros((len(air) + 1, *grid.area.shape))
            z[1:-1] = np.cumsum(air - target - np.diff(x, axis=2) - np.diff(y, axis=1), axis=0)[:-1]
            return Fluxes(x, y, z)
        excess = air.sum(axis=0) / (1 - grid.sigma_edges[-1]) + gain - target
        if grid.is_global:  # no flow can change the global mass
            spare = target * (excess.sum() / target.sum())
            excess, target = excess - spare, target + spare
        x_mend, y_mend = self._flow(excess)
        x = _mended(x_flux, seconds, x_mend, grid.layer_share)
        y = _mended(y_flux, seconds, y_mend, grid.layer_share)
        return Fluxes(x, y, _vertical_flux(air, x, y, grid.layer_share, target, grid.has_open_top))


def _even_in_the_cap(x_flux: Array, y_flux: Array) -> Array:
    """The cap is one cell, so the flow around it shares out evenly what comes in."""
    entering, x_flux = y_flux[:, -2], x_flux.copy()
    passed_on = np.cumsum(entering - entering.mean(axis=1, keepdims=True), axis=1)
    x_flux[:, -1, 1:] = passed_on - passed_on.mean(axis=1, keepdims=True)
    x_flux[:, -1, 0] = x_flux[:, -1, -1]
    return x_flux


@kernel
def _mended(flux: Array, seconds: float, mend: Array, layer_share: Array) -> Array:
    result = np.empty_like(flux)
    for k in range(flux.shape[0]):
        for j in range(flux.shape[1]):
            for i in range(flux.shape[2]):
                result[k, j, i] = flux[k, j, i] * seconds + mend[j, i] * layer_share[k]
    return result


@kernel
def _vertical_flux(air: Array, x: Array, y: Array, layer_share: Array, target: Array, open_top: bool) -> Array:
    """Continuity: what must rise through each edge for every layer to keep its share of the column."""
    levels, rows, columns = air.shape
    z = np.zeros((levels + 1, rows, columns))
    for k in range(levels):
        for j in range(rows):
            for i in range(columns):
                gain = x[k, j, i] - x[k, j, i + 1] + y[k, j, i] - y[k, j + 1, i]
                z[k + 1, j, i] = z[k, j, i] + air[k, j, i] + gain
    below, whole = 0.0, target if open_top else z[levels].copy()
    for k in range(1, levels + 1):
        below += layer_share[k - 1]
        for j in range(rows):
            for i in range(columns):
                z[k, j, i] -= below * whole[j, i]
    if not open_top:
        z[levels] = 0.0
    return z
