"""What the weathers of a column share: from numbers and profiles to the weather that processes see."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from farfield.core.arrays import Array
from farfield.core.constants import GRAVITY
from farfield.core.grid import Grid, midpoints, sigma_edges
from farfield.core.weather import Weather
from farfield.inputs.weather.derived import weather_from

Fields = dict[str, Array]


def with_the_air_above(grid: Grid) -> Grid:
    """The column, and standard layers from its top to that of the atmosphere."""
    above = sigma_edges(19)
    return replace(grid, sigma_edges=np.append(grid.sigma_edges, above[above < grid.sigma_edges[-1] - 0.01]))


def between_middles(heights: Array, diffusivity: Array, middles: Array) -> Array:
    """On the layers' edges: the diffusivity that has a profile's resistance between the middles of two layers."""
    points = np.union1d(middles, heights)
    values = np.maximum(np.interp(midpoints(points), heights, diffusivity), 1e-12)
    resistance = np.append(0, np.cumsum(np.diff(points) / values))
    return np.pad(np.diff(middles) / np.diff(np.interp(middles, points, resistance)), 1)


def on_column(
    grid: Grid, layers: int, span: tuple[datetime, datetime], fields: Fields, exchange_scale: float
) -> Weather:
    """The lowest `layers`. Rain falls in through their top, and nothing else crosses it or the sides."""
    fields = {name: np.asarray(each, dtype=float)[..., None, None] for name, each in fields.items()}
    air, levels = fields["surface_pressure"] / GRAVITY * grid.area, grid.shape[0]
    still = np.zeros((levels, 1, 2)), np.zeros((levels, 2, 1))
    weather = weather_from(grid, span, np.array([air, air]), still, fields, exchange_scale)
    cut = {
        name: each[: len(each) - levels + layers].copy() for name, each in vars(weather).items() if np.ndim(each) == 3
    }
    cut["updraft"][-1] = 0
    return replace(weather, **cut)
