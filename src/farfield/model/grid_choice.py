"""The keys under [grid], and the grid that they describe."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from farfield.core.grid import (
    GAUSSIAN_ROWS,
    Grid,
    column_grid,
    global_grid,
    sigma_edges,
    sigma_of_heights,
    stretched_heights,
)
from farfield.core.settings import Settings


class GridSettings(Settings):
    kind: Literal["global", "column"] = "global"
    resolution: str | list[float] = "T21"
    """One of "T21", "T31", "T42", or [latitude, longitude] steps in degrees."""
    layers: int = Field(19, ge=1, le=200)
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
        if self.latitude is None or self.longitude is None:
            return global_grid(self.resolution, sigma_edges(self.layers))
        sigma = sigma_of_heights(stretched_heights(self.layers, self.lowest_m, self.top_m), self.latitude)
        return column_grid(self.latitude, self.longitude, 1e3 * self.width_km, sigma)
