"""The keys under [grid], and the grid that they describe."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from farfield.core.grid import (
    GAUSSIAN_ROWS,
    Grid,
    column_grid,
    global_grid,
    hemisphere_grid,
    sigma_edges,
    sigma_of_heights,
    stretched_heights,
)
from farfield.core.settings import Settings


class GridSettings(Settings):
    kind: Literal["global", "hemisphere", "column"] = "global"
    resolution: str | list[float] = "T21"
    """One of "T21", "T31", "T42", or [latitude, longitude] steps in degrees."""
    layers: int = Field(19, ge=1, le=200)
    sigma_edges: list[float] | None = None
    """Shares of the air above each edge, from 1 at the ground. A last one above zero is an open top."""
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=360)
    width_km: float = Field(100.0, ge=0.1, le=1000)
    """Of a column."""
    top_m: float = Field(13000.0, ge=1, le=30000)
    """Of a column."""
    lowest_m: float = Field(30.0, ge=0.1)
    """Depth of a column's lowest layer. Those above thicken evenly."""

    @field_validator("resolution")
    @classmethod
    def _fits_the_globe(cls, value: str | list[float]) -> str | list[float]:
        if isinstance(value, str):
            if value.upper() not in GAUSSIAN_ROWS:
                raise ValueError(f"'{value}' is not one of {', '.join(GAUSSIAN_ROWS)}, or degrees such as [4, 5].")
            return value.upper()
        if len(value) != 2 or not all(0.25 <= step <= 45 for step in value):
            raise ValueError("give [latitude, longitude] steps of 0.25 to 45 degrees, such as [4, 5].")
        if not all(math.isclose(180 / step, round(180 / step), rel_tol=1e-6) for step in value):
            raise ValueError(f"the steps {value} must each divide 180 degrees.")
        return value

    @model_validator(mode="before")
    @classmethod
    def _counts_given_edges(cls, table: Any) -> Any:
        edges = table.get("sigma_edges") if isinstance(table, dict) else None
        return {"layers": len(edges) - 1, **table} if isinstance(edges, list) and len(edges) > 1 else table

    @model_validator(mode="after")
    def _has_edges_in_order(self) -> Self:
        if (edges := self.sigma_edges) is not None:
            if len(edges) < 2 or edges[0] != 1 or edges[-1] < 0 or max(np.diff(edges)) >= 0:
                raise ValueError("sigma_edges: they must fall from 1, and not below 0.")
            if len(edges) != self.layers + 1:
                raise ValueError(f"layers: sigma_edges gives {len(edges) - 1}. Remove one of the two.")
        return self

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        placed = (self.latitude is not None, self.longitude is not None)
        if self.kind == "column" and not all(placed):
            raise ValueError("a column needs its latitude and longitude. Add them.")
        if self.kind != "column" and any(placed):
            raise ValueError('latitude and longitude place a column. Set kind = "column", or remove them.')
        if self.kind != "column" and not 3 <= self.layers <= 100:
            raise ValueError(f'layers: give 3 to 100, not {self.layers}. Only kind = "column" takes others.')
        return self

    def build(self) -> Grid:
        given = None if self.sigma_edges is None else np.array(self.sigma_edges)
        if self.latitude is None or self.longitude is None:
            build = hemisphere_grid if self.kind == "hemisphere" else global_grid
            return build(self.resolution, sigma_edges(self.layers) if given is None else given)
        sigma = sigma_of_heights(stretched_heights(self.layers, self.lowest_m, self.top_m), self.latitude)
        return column_grid(self.latitude, self.longitude, 1e3 * self.width_km, sigma if given is None else given)
