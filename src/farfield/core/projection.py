"""Map projections on the sphere of 6370 km that WRF and CMAQ use, and the lattices of cells on them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from farfield.core.arrays import Array

_RADIUS = 6370e3  # m
Kind = Literal["lambert", "polar", "mercator"]


@dataclass(frozen=True)
class Projection:
    kind: Kind
    parallels: tuple[float, ...]  # where the scale is true: two for Lambert, and else one
    meridian: float  # that runs along y
    origin: tuple[float, float]  # latitude and longitude of x = y = 0

    @cached_property
    def _map(self) -> Any:
        from pyproj import Proj

        first, last = self.parallels[0], self.parallels[-1]
        own = {
            "lambert": {"proj": "lcc", "lat_1": first, "lat_2": last, "lat_0": self.origin[0]},
            "polar": {"proj": "stere", "lat_ts": first, "lat_0": np.copysign(90, first)},
            "mercator": {"proj": "merc", "lat_ts": first},
        }[self.kind]
        x, y = Proj(**own, lon_0=self.meridian, R=_RADIUS)(*self.origin[::-1])
        return Proj(**own, lon_0=self.meridian, R=_RADIUS, x_0=-x, y_0=-y)

    def coordinates(self, latitude: Array, longitude: Array) -> tuple[Array, Array]:
        """x and y in m; not finite where the map does not reach."""
        x, y = self._map(*(each.astype(float) for each in np.broadcast_arrays(longitude, latitude)))
        return np.asarray(x), np.asarray(y)

    def places(self, x: Array, y: Array) -> tuple[Array, Array]:
        longitude, latitude = self._map(*(each.astype(float) for each in np.broadcast_arrays(x, y)), inverse=True)
        return np.asarray(latitude), np.asarray(longitude)

    def map_factor(self, x: Array, y: Array) -> Array:
        """Length on the map over length on the ground."""
        latitude, longitude = self.places(x, y)
        return np.asarray(self._map.get_factors(longitude, np.clip(latitude, -89.999, 89.999)).meridional_scale)

    def cf_attributes(self) -> dict[str, Any]:
        return {
            key: each for key, each in self._map.crs.to_cf().items() if "name" not in key or key == "grid_mapping_name"
        }


@dataclass(frozen=True)
class Domain:
    """Equal cells, in m on a projection, or in degrees without one. Pairs are x, then y."""

    projection: Projection | None
    corner: tuple[float, float]  # the south-west one
    cell: tuple[float, float]
    cells: tuple[int, int]

    def __str__(self) -> str:
        north, east = self.places(*np.array(self.corner))
        size = (
            f"{self.cell[0]:g} degrees"
            if self.projection is None
            else f"{self.cell[0] / 1e3:g} km, {self.projection.kind}"
        )
        return f"{self.cells[0]} x {self.cells[1]} cells of {size}, from {north:.3f} N, {east:.3f} E"

    def edges(self) -> tuple[Array, Array]:
        x, y = (
            first + size * np.arange(count + 1)
            for first, size, count in zip(self.corner, self.cell, self.cells, strict=True)
        )
        return x, y

    def places(self, x: Array, y: Array) -> tuple[Array, Array]:
        return (y, x) if self.projection is None else self.projection.places(x, y)

    def window(self, columns: slice, rows: slice) -> "Domain":
        corner = (self.corner[0] + columns.start * self.cell[0], self.corner[1] + rows.start * self.cell[1])
        return replace(self, corner=corner, cells=(columns.stop - columns.start, rows.stop - rows.start))

    def holding(self, inner: "Domain") -> tuple[slice, slice] | None:
        """The rows and columns that are another domain's cells, to a fiftieth of one; or None if they are not."""
        counts = np.array(np.meshgrid(*(np.linspace(0, each, 3) for each in inner.cells)))
        north, east = inner.places(
            *(first + size * each for first, size, each in zip(inner.corner, inner.cell, counts, strict=True))
        )
        if self.projection is None:
            found = np.array([(east - self.corner[0] + 1) % 360 - 1 + self.corner[0], north])
        else:
            found = np.array(self.projection.coordinates(north, east))
        offsets = (found - np.reshape(self.corner, (2, 1, 1))) / np.reshape(self.cell, (2, 1, 1)) - counts
        first = offsets[:, 0, 0].round()
        if not (
            np.abs(offsets - first[:, None, None]).max() < 0.02
            and (first >= 0).all()
            and (first + inner.cells <= self.cells).all()
        ):
            return None
        columns, rows = (slice(int(start), int(start) + count) for start, count in zip(first, inner.cells, strict=True))
        return rows, columns
