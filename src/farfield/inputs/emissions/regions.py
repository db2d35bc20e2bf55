"""Scaling by region, on the inventory's own cells or points, so that coasts and borders lose nothing."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from farfield.core.arrays import Array
from farfield.core.grid import Grid, cell_areas
from farfield.core.provenance import Provenance
from farfield.core.source import Region
from farfield.inputs.gridded import GriddedVariable
from farfield.inputs.regrid import between_cells


class _Map(NamedTuple):
    latitude_edges: Array
    longitude_edges: Array
    inside: Array  # share of each cell


class Regions:
    """Where regions overlap, their scales multiply."""

    def __init__(self, regions: Mapping[str, Region], role: str, provenance: Provenance) -> None:
        self._regions: list[tuple[float, list[_Map]]] = []
        for name, region in regions.items():
            west, east = region.longitudes
            maps = [
                _Map(np.array(region.latitudes), np.array([west, west + ((east - west) % 360 or 360)]), np.ones((1, 1)))
            ]
            if region.file is not None:
                mask = GriddedVariable(Path(region.file), region.variable or name)
                values = np.nan_to_num(mask.read_map(0))
                mask.refuse(values, (values < 0) | (values > 1), 0, "A mask must be from 0 to 1.")
                maps.append(_Map(mask.edges("latitude"), mask.edges("longitude"), values[0]))
                provenance.file(f"{role}.regions.{name}", mask.path)
            self._regions.append((region.scale, maps))

    def on_cells(self, latitude_edges: Array, longitude_edges: Array) -> Array | float:
        factor: Array | float = 1.0
        for scale, maps in self._regions:
            totals = (between_cells(*each[:2], latitude_edges, longitude_edges).total(each.inside) for each in maps)
            inside = np.prod([each / cell_areas(latitude_edges, longitude_edges) for each in totals], axis=0)
            factor = factor * (1 + (scale - 1) * np.minimum(inside, 1))
        return factor

    def on_grid(self, grid: Grid) -> Array | float:
        """A projected grid's cells go by their centres."""
        if grid.projection is None:
            return self.on_cells(grid.y_edges, grid.x_edges)
        return self.at_points(grid.latitude.ravel(), grid.longitude.ravel()).reshape(grid.area.shape)

    def at_points(self, latitude: Array, longitude: Array) -> Array:
        factor = np.ones(len(latitude))
        for scale, maps in self._regions:
            inside = np.ones(len(latitude))
            for rows, columns, values in maps:
                row = np.searchsorted(rows, latitude, side="right")
                column = np.searchsorted(columns, (longitude - columns[0]) % 360 + columns[0], side="right")
                inside *= np.pad(values, 1)[row, column]
            factor *= 1 + (scale - 1) * inside
        return factor
