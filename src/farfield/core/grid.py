"""The model grid. Globe, region and column differ only in what lies beyond their sides."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from farfield.core.arrays import Array
from farfield.core.constants import AIR_GAS_CONSTANT, EARTH_RADIUS, GRAVITY

GAUSSIAN_ROWS = {"T21": 32, "T31": 48, "T42": 64}
_NEAR = 200e3  # m

# Share of the column's dry air above each layer edge. The lowest layer is about 65 m deep.
_SIGMA_EDGES = (
    *(1.0, 0.992, 0.98, 0.96, 0.93, 0.89, 0.84, 0.78, 0.71, 0.63),
    *(0.55, 0.47, 0.39, 0.315, 0.25, 0.19, 0.14, 0.095, 0.05, 0.0),
)


class Side(Enum):
    PERIODIC = "periodic"
    POLE = "pole"
    OPEN = "open"


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells in rows from south to north, and layers from the ground up."""

    x_edges: Array  # [x + 1] in the grid's own coordinates: degrees, or metres if projected
    y_edges: Array  # [y + 1]
    sigma_edges: Array  # [level + 1], falling from 1 at the ground
    latitude: Array  # [y, x] degrees north of cell centres
    longitude: Array  # [y, x] degrees east
    area: Array  # [y, x] m2
    x_face_length: Array  # [y, x + 1] m, of the faces crossed by flow along x
    y_face_length: Array  # [y + 1, x] m
    west_east: Side
    south: Side
    north: Side
    polar_cap: bool = False  # the last row is one well-mixed cell around the pole

    def __post_init__(self) -> None:
        for name, edges in (("x", self.x_edges), ("y", self.y_edges), ("sigma", -self.sigma_edges)):
            if len(edges) < 2 or not np.all(np.diff(edges) > 0):
                raise ValueError(f"The grid's {name} edges are not in strict order: {edges}")

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.sigma_edges) - 1, len(self.y_edges) - 1, len(self.x_edges) - 1

    @property
    def is_global(self) -> bool:
        return (self.west_east, self.south, self.north) == (Side.PERIODIC, Side.POLE, Side.POLE)

    @property
    def has_open_top(self) -> bool:
        return bool(self.sigma_edges[-1] > 0)

    @property
    def is_open(self) -> bool:
        return self.has_open_top or not self.is_global

    @property
    def is_column(self) -> bool:
        return self.area.size == 1

    @cached_property
    def sigma(self) -> Array:
        return midpoints(self.sigma_edges)

    @cached_property
    def layer_share(self) -> Array:
        """Share of the column's air in each layer."""
        return -np.diff(self.sigma_edges)

    def contains(self, latitude: Array | float, longitude: Array | float) -> Array:
        within_rows = (self.y_edges[0] <= latitude) & (latitude <= self.y_edges[-1])
        return np.asarray(within_rows & ((longitude - self.x_edges[0]) % 360 <= np.ptp(self.x_edges) + 1e-9))

    def stands_for(self, latitude: float, longitude: float) -> bool:
        """Whether a station can be sampled. A column also serves those close by."""
        north, own_north = np.radians(latitude), np.radians(self.latitude[0, 0])
        turn = np.cos(np.radians(longitude - self.longitude[0, 0]))
        closeness = np.sin(north) * np.sin(own_north) + np.cos(north) * np.cos(own_north) * turn
        return bool(self.contains(latitude, longitude) or (self.is_column and closeness > np.cos(_NEAR / EARTH_RADIUS)))

    def cells_of(self, latitude: Array, longitude: Array) -> tuple[Array, Array]:
        """Rows and columns of the cells that hold some places. One outside the grid gets a cell on its edge."""
        east_of_edge = (longitude - self.x_edges[0]) % 360 + self.x_edges[0]
        rows = np.searchsorted(self.y_edges[1:-1], latitude, side="right")
        return rows, np.searchsorted(self.x_edges[1:-1], east_of_edge, side="right")

    def summed_in_cells(self, latitude: Array, longitude: Array, amounts: Array) -> Array:
        """Amounts at some places, as a map. Those outside the grid are left out."""
        cells = np.ravel_multi_index(self.cells_of(latitude, longitude), self.area.shape)
        return np.bincount(cells, amounts * self.contains(latitude, longitude), self.area.size).reshape(self.area.shape)

    def cell_of(self, latitude: float, longitude: float) -> tuple[int, int]:
        row, column = self.cells_of(np.asarray(latitude), np.asarray(longitude))
        return int(row), int(column)


def midpoints(edges: Array) -> Array:
    return (edges[:-1] + edges[1:]) / 2


def sigma_edges(layers: int) -> Array:
    """Layer edges that are fine near the ground, for any number of layers."""
    standard = len(_SIGMA_EDGES) - 1
    return np.interp(np.linspace(0, standard, layers + 1), np.arange(standard + 1), _SIGMA_EDGES)


def cell_areas(latitude_edges: Array, longitude_edges: Array) -> Array:
    bands = np.diff(np.sin(np.radians(latitude_edges)))
    return EARTH_RADIUS**2 * np.outer(bands, np.radians(np.diff(longitude_edges)))


def spherical_grid(latitude_edges: Array, longitude_edges: Array, sigma: Array, latitudes: Array | None = None) -> Grid:
    """A latitude-longitude grid of any extent, from one column to the globe."""
    rows = midpoints(latitude_edges) if latitudes is None else latitudes
    longitude, latitude = np.meshgrid(midpoints(longitude_edges), rows)
    circles = np.where(np.abs(latitude_edges) == 90, 0.0, np.cos(np.radians(latitude_edges)))
    heights = EARTH_RADIUS * np.radians(np.diff(latitude_edges))
    return Grid(
        x_edges=longitude_edges,
        y_edges=latitude_edges,
        sigma_edges=sigma,
        latitude=latitude,
        longitude=longitude,
        area=cell_areas(latitude_edges, longitude_edges),
        x_face_length=np.outer(heights, np.ones(len(longitude_edges))),
        y_face_length=EARTH_RADIUS * np.outer(circles, np.radians(np.diff(longitude_edges))),
        west_east=Side.PERIODIC if np.isclose(np.ptp(longitude_edges), 360) else Side.OPEN,
        south=Side.POLE if latitude_edges[0] == -90 else Side.OPEN,
        north=Side.POLE if latitude_edges[-1] == 90 else Side.OPEN,
    )


def global_grid(resolution: str | list[float], sigma: Array) -> Grid:
    """A Gaussian grid by its truncation, or a regular one by [latitude, longitude] steps in degrees."""
    if isinstance(resolution, str):
        rows = GAUSSIAN_ROWS[resolution]
        sines, weights = np.polynomial.legendre.leggauss(rows)
        inner_edges = np.degrees(np.arcsin(np.cumsum(weights)[:-1] - 1))
        latitude_edges = np.concatenate([[-90.0], (inner_edges - inner_edges[::-1]) / 2, [90.0]])
        longitude_edges = (np.arange(2 * rows + 1) - 0.5) * 180 / rows
        return spherical_grid(latitude_edges, longitude_edges, sigma, np.degrees(np.arcsin(sines)))
    rows, columns = round(180 / resolution[0]), round(360 / resolution[1])
    return spherical_grid(np.linspace(-90, 90, rows + 1), np.linspace(0, 360, columns + 1), sigma)


def hemisphere_grid(resolution: str | list[float], sigma: Array) -> Grid:
    """The northern half of a Gaussian grid; or regular rows, from a polar cap to just beyond the equator."""
    if isinstance(resolution, str):
        whole, half = global_grid(resolution, sigma), GAUSSIAN_ROWS[resolution] // 2
        return spherical_grid(whole.y_edges[half:], whole.x_edges, sigma, whole.latitude[half:, 0])
    centres = 90 - resolution[0] * np.arange(np.ceil(90 / resolution[0] + 0.5))[::-1]
    columns = (np.arange(round(360 / resolution[1]) + 1) - 0.5) * resolution[1]
    edges = np.append(centres - resolution[0] / 2, 90.0)
    return replace(
        spherical_grid(edges, columns, sigma, np.append(centres[:-1], 90 - resolution[0] / 4)), polar_cap=True
    )


def column_grid(latitude: float, longitude: float, width: float, sigma: Array) -> Grid:
    """One cell about `width` m across. Close to a pole it is the cap."""
    half = np.degrees(width / 2 / EARTH_RADIUS)
    half_turn = min(half / max(np.cos(np.radians(latitude)), 1e-9), 180.0)
    rows = np.clip([latitude - half, latitude + half], -90, 90)
    return spherical_grid(rows, longitude + np.array([-half_turn, half_turn]), sigma, np.array([latitude]))


def stretched_heights(layers: int, lowest: float, top: float) -> Array:
    """Edges of layers that each are thicker than the one below by one factor."""
    if layers == 1 or lowest * layers >= top:
        return np.linspace(0, top, layers + 1)
    powers = np.arange(layers)
    factor = brentq(lambda each: lowest * (each**powers).sum() - top, 1, (top / lowest) ** (1 / (layers - 1)))
    return np.append(0, np.cumsum(lowest * factor**powers))


def sigma_of_heights(heights: Array, latitude: float) -> Array:
    """In a rough mean climate of that latitude, which is good to a few per cent of the height."""
    temperature = np.maximum(300 - 45 * np.sin(np.radians(latitude)) ** 2 - 5e-3 * midpoints(heights), 210)
    return np.exp(-np.append(0, np.cumsum(np.diff(heights) * GRAVITY / (AIR_GAS_CONSTANT * temperature))))


def layer_weights(heights: Array, above_ground: float) -> Array:
    """Weights that interpolate a column to a height. One that is lower, or unknown, gets the lowest layer."""
    position = np.interp(np.nan_to_num(above_ground), heights, np.arange(len(heights)))
    return np.maximum(1 - np.abs(np.arange(len(heights)) - position), 0)


def tropopause_pressure(latitude: Array) -> Array:
    """Climatological tropopause, Pa (Lawrence et al. 2001)."""
    return 30000.0 - 21500.0 * np.cos(np.radians(latitude)) ** 2
