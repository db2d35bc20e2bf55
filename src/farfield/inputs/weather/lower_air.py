"""Weather for a grid whose top is open. It is made for the whole atmosphere, and then cut."""

from dataclasses import replace

import numpy as np

from farfield.core.grid import Grid
from farfield.core.grid_kinds import sigma_edges
from farfield.core.weather import Weather
from farfield.inputs.weather.derived import WeatherSource


def with_the_air_above(grid: Grid) -> Grid:
    """The grid, and standard layers from its top to that of the atmosphere."""
    above, top = sigma_edges(19), grid.sigma_edges[-1]
    return replace(grid, sigma_edges=np.append(grid.sigma_edges, above[above < max(top - 0.02, top / 2)]))


def lowest_layers(weather: Weather, layers: int) -> Weather:
    """Rain still falls in through their top, and updrafts end there."""
    dropped = len(weather.temperature) - layers
    cut = {name: each[: len(each) - dropped].copy() for name, each in vars(weather).items() if np.ndim(each) == 3}
    cut["updraft"][-1] = 0
    spreading = np.diff(weather.x_flux[layers:], axis=2) + np.diff(weather.y_flux[layers:], axis=1)
    return replace(weather, **cut, outflow_above=spreading.sum(axis=0))


class LowerAir(WeatherSource):
    def __init__(self, whole: WeatherSource, layers: int) -> None:
        hours = whole.interval.total_seconds() / 3600
        super().__init__(hours, None, lambda start: lowest_layers(whole.at(start), layers))
