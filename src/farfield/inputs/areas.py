"""Parts of the earth: a box, countries, polygons or a mask, as the share of any cell or point that lies inside."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from farfield.core.arrays import Array
from farfield.core.errors import InputError
from farfield.core.grid import Grid, cell_areas, midpoints
from farfield.core.provenance import Provenance
from farfield.core.source import Area
from farfield.inputs.countries import atlas, country_codes
from farfield.inputs.gridded import GriddedVariable
from farfield.inputs.netcdf import is_netcdf
from farfield.inputs.regrid import between_cells, regridder
from farfield.inputs.shapes import Shape, chosen, read_shapes

_COARSEST, _FEWEST = 0.1, 300  # degrees, and cells across, of a polygon's map


class Map(NamedTuple):
    latitude_edges: Array
    longitude_edges: Array
    inside: Array  # share of each cell


def map_of(shapes: Sequence[Shape]) -> Map:
    import shapely

    outline = shapely.union_all([each.outline for each in shapes])
    west, south, east, north = outline.bounds
    rows, columns = (
        np.linspace(low, high, max(_FEWEST, int((high - low) / _COARSEST)) + 1)
        for low, high in ((max(south, -90), min(north, 90)), (west, east))
    )
    shapely.prepare(outline)
    return Map(rows, columns, shapely.contains_xy(outline, midpoints(columns), midpoints(rows)[:, None]).astype(float))


class Extent:
    """What lies inside all of some maps."""

    def __init__(self, maps: Sequence[Map]) -> None:
        self._maps, self._on_cells = maps, lru_cache(maxsize=2)(self._shares)

    def _shares(self, rows: tuple[float, ...], columns: tuple[float, ...]) -> Array:
        edges = np.array(rows), np.array(columns)
        shares = [between_cells(*each[:2], *edges).total(each.inside) / cell_areas(*edges) for each in self._maps]
        return np.minimum(np.prod(shares, axis=0), 1)

    def on_cells(self, latitude_edges: Array, longitude_edges: Array) -> Array:
        return self._on_cells(tuple(latitude_edges), tuple(longitude_edges))

    def on_grid(self, grid: Grid) -> Array:
        return np.minimum(np.prod([regridder(*each[:2], grid).mean(each.inside) for each in self._maps], axis=0), 1)

    def at_points(self, latitude: Array, longitude: Array) -> Array:
        inside = np.ones(len(latitude))
        for rows, columns, values in self._maps:
            row = np.searchsorted(rows, latitude, side="right")
            column = np.searchsorted(columns, (longitude - columns[0]) % 360 + columns[0], side="right")
            inside *= np.pad(values, 1)[row, column]
        return inside


def extent_of(area: Area, name: str, role: str, provenance: Provenance) -> Extent:
    west, east = area.longitudes
    maps = [Map(np.array(area.latitudes), np.array([west, west + ((east - west) % 360 or 360)]), np.ones((1, 1)))]
    if area.countries is not None:
        world = atlas()
        inside = np.isin(world.country, country_codes(area.countries))
        maps.append(Map(world.latitude_edges, world.longitude_edges, inside.astype(np.float32)))
        provenance.built_in(role, "countries, with land going to that of the nearest town (GeoNames)")
    if area.file is not None:
        path = Path(area.file)
        if path.is_file() and not is_netcdf(path):
            maps.append(map_of(chosen(read_shapes(path), area.where or {}, path)))
        elif area.where:
            raise InputError(
                f"{path}: is no GeoJSON or shapefile, so where does not apply. Check the path, or remove it."
            )
        else:
            mask = GriddedVariable(path, area.variable or name)
            values = np.nan_to_num(mask.read_map(0))
            mask.refuse(values, (values < 0) | (values > 1), 0, "A mask must be from 0 to 1.")
            maps.append(Map(mask.edges("latitude"), mask.edges("longitude"), values[0]))
        provenance.file(role, path)
    return Extent(maps)
