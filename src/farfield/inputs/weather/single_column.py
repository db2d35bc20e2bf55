"""What the weathers of a column share: from numbers and profiles to the weather that processes see."""

from datetime import datetime

import numpy as np

from farfield.core.arrays import Array
from farfield.core.constants import GRAVITY
from farfield.core.grid import Grid, midpoints
from farfield.core.weather import Weather
from farfield.inputs.weather.derived import weather_from
from farfield.inputs.weather.lower_air import lowest_layers

Fields = dict[str, Array]


def between_middles(heights: Array, diffusivity: Array, middles: Array) -> Array:
    """On the layers' edges: the diffusivity that has a profile's resistance between the middles of two layers."""
    points = np.union1d(middles, heights)
    values = np.maximum(np.interp(midpoints(points), heights, diffusivity), 1e-12)
    resistance = np.append(0, np.cumsum(np.diff(points) / values))
    return np.pad(np.diff(middles) / np.diff(np.interp(middles, points, resistance)), 1)


def on_column(
    grid: Grid, layers: int, span: tuple[datetime, datetime], fields: Fields, exchange_scale: float
) -> Weather:
    """The lowest `layers`, with no flow through the sides."""
    fields = {name: np.asarray(each, dtype=float)[..., None, None] for name, each in fields.items()}
    air, levels = fields["surface_pressure"] / GRAVITY * grid.area, grid.shape[0]
    still = np.zeros((levels, 1, 2)), np.zeros((levels, 2, 1))
    return lowest_layers(weather_from(grid, span, np.array([air, air]), still, fields, exchange_scale), layers)
