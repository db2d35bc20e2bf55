"""The smallest flow that takes a given excess out of each cell of a map."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from farfield.core.arrays import Array
from farfield.core.grid import Grid, Side


def beside_faces(
    field: Array, grid: Grid, outside: float | None = None
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """A map's values on the low and high side of the x faces, and of the y faces. Edges repeat, or are `outside`."""
    along_x, along_y = np.concatenate([field[:, -1:], field, field[:, :1]], axis=1), field[[0, *range(len(field)), -1]]
    if grid.west_east is not Side.PERIODIC:
        along_x[:, [0, -1]] = field[:, [0, -1]] if outside is None else outside
    if outside is not None:
        along_y[[0, -1]] = outside
    return (along_x[:, :-1], along_x[:, 1:]), (along_y[:-1], along_y[1:])


def conductances(grid: Grid) -> tuple[Array, Array]:
    """Face length over the distance between centres, with that distance as mean area over length."""
    (west, east), (south, north) = beside_faces(grid.area, grid)
    return 2 * grid.x_face_length**2 / (west + east), 2 * grid.y_face_length**2 / (south + north)


class PotentialFlow:
    """Where no open side is within reach, the excesses must sum to zero."""

    def __init__(self, grid: Grid, x_conductance: Array, y_conductance: Array) -> None:
        self._grid, self._x, self._y, size = grid, x_conductance, y_conductance, grid.area.size
        (west, east), (south, north) = beside_faces(np.arange(size).reshape(grid.area.shape), grid, outside=size)
        once = slice(-1 if grid.west_east is Side.PERIODIC else None)
        low, high, weight = (
            np.append(x[:, once], y) for x, y in ((west, south), (east, north), (x_conductance, y_conductance))
        )
        links = sparse.coo_array((weight[weight > 0], (low[weight > 0], high[weight > 0])), shape=(size + 1,) * 2)
        _, basin = sparse.csgraph.connected_components(links, directed=False)
        # The potential is zero outside, and in one cell of each closed basin.
        anchors = np.zeros(size + 1)
        anchors[np.unique(basin, return_index=True)[1]] = 1
        laplacian = sparse.csgraph.laplacian(links + links.T) + sparse.diags_array(anchors * (basin != basin[-1]))
        self._solver = splu(laplacian.tocsc()[:size, :size], permc_spec="MMD_AT_PLUS_A")

    def __call__(self, excess: Array) -> tuple[Array, Array]:
        potential = self._solver.solve(excess.ravel()).reshape(excess.shape)
        (west, east), (south, north) = beside_faces(potential, self._grid, outside=0.0)
        return self._x * (west - east), self._y * (south - north)
