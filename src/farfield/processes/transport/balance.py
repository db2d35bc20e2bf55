"""Air mass fluxes that carry the model's air exactly onto the weather's surface pressure."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from farfield.core.arrays import Array, kernel
from farfield.core.grid import Grid


class Fluxes(NamedTuple):
    """kg of dry air through each face in one step."""

    x: Array  # [level, y, x + 1]
    y: Array  # [level, y + 1, x]
    z: Array  # [level + 1, y, x], upward


class Balancer:
    """Adds the smallest potential flow, equal at all heights, that mends each column's mass."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        area = grid.area
        # Face length over the distance between centres, with that distance as mean area over length.
        self._x_conductance = 2 * grid.x_face_length[:, :-1] ** 2 / (area + np.roll(area, 1, axis=1))
        self._y_conductance = 2 * grid.y_face_length[1:-1] ** 2 / (area[1:] + area[:-1])
        cell = np.arange(area.size).reshape(area.shape)
        low = np.concatenate([np.roll(cell, 1, axis=1).ravel(), cell[:-1].ravel()])
        high = np.concatenate([cell.ravel(), cell[1:].ravel()])
        conductance = np.concatenate([self._x_conductance.ravel(), self._y_conductance.ravel()])
        links = sparse.coo_array((conductance, (low, high)), shape=(area.size, area.size))
        laplacian = sparse.csgraph.laplacian(links + links.T).tolil()
        laplacian[0, 0] += 1.0  # fixes the potential's arbitrary constant
        self._solver = splu(laplacian.tocsc(), permc_spec="MMD_AT_PLUS_A")

    def __call__(self, air: Array, x_flux: Array, y_flux: Array, seconds: float, target: Array) -> Fluxes:
        """From fluxes in kg s-1, those of a step that ends with `target` kg in each column."""
        gain = -seconds * (np.diff(x_flux.sum(axis=0), axis=1) + np.diff(y_flux.sum(axis=0), axis=0))
        excess = air.sum(axis=0) + gain - target
        excess -= target * (excess.sum() / target.sum())  # no flow can change the global mass
        potential = self._solver.solve(excess.ravel()).reshape(excess.shape)
        x_mend = self._x_conductance * (np.roll(potential, 1, axis=1) - potential)
        y_mend = np.zeros(y_flux.shape[1:])
        y_mend[1:-1] = self._y_conductance * (potential[:-1] - potential[1:])
        x_mend = np.concatenate([x_mend, x_mend[:, :1]], axis=1)
        x = _mended(x_flux, seconds, x_mend, self._grid.layer_share)
        y = _mended(y_flux, seconds, y_mend, self._grid.layer_share)
        return Fluxes(x, y, _vertical_flux(air, x, y, self._grid.layer_share))


@kernel
def _mended(flux: Array, seconds: float, mend: Array, layer_share: Array) -> Array:
    result = np.empty_like(flux)
    for k in range(flux.shape[0]):
        for j in range(flux.shape[1]):
            for i in range(flux.shape[2]):
                result[k, j, i] = flux[k, j, i] * seconds + mend[j, i] * layer_share[k]
    return result


@kernel
def _vertical_flux(air: Array, x: Array, y: Array, layer_share: Array) -> Array:
    """Continuity: what must rise through each edge for every layer to keep its share of the column."""
    levels, rows, columns = air.shape
    z = np.zeros((levels + 1, rows, columns))
    for k in range(levels):
        for j in range(rows):
            for i in range(columns):
                gain = x[k, j, i] - x[k, j, i + 1] + y[k, j, i] - y[k, j + 1, i]
                z[k + 1, j, i] = z[k, j, i] + air[k, j, i] + gain
    below = 0.0
    for k in range(1, levels):
        below += layer_share[k - 1]
        for j in range(rows):
            for i in range(columns):
                z[k, j, i] -= below * z[levels, j, i]
    z[levels] = 0.0
    return z
