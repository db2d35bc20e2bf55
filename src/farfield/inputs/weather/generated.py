"""Turns the recorded output of the circulation model into weather on the model's grid and layers."""

import calendar
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from farfield.core.arrays import Array, by_level
from farfield.core.constants import (
    AIR_GAS_CONSTANT,
    AIR_HEAT_CAPACITY,
    EARTH_RADIUS,
    GRAVITY,
    MEAN_DRY_PRESSURE,
)
from farfield.core.grid import Grid, global_grid, midpoints
from farfield.core.surface import LAND_CLASSES, wind_at_ten_metres
from farfield.core.weather import CLOUD_BASE_SIGMA, Weather
from farfield.inputs.regrid import interpolation, overlaps, regridder
from farfield.inputs.weather import clouds
from farfield.inputs.weather.rain import ObservedRain, RainCorrection
from farfield.inputs.weather.record import INTERVAL_HOURS, SIGMA_EDGES, Record

_COLDEST = 180.0  # K; jcm's polar night falls far below anything observed
_FROZEN_SEA = 271.35  # K; jcm's sea temperature is that of the ice where there is ice
_LAPSE_EXPONENT = 0.19  # temperature goes as pressure to this power at 6.5 K/km
_LEAST_STABILITY = 2.5e-3  # K m-1
_ENTRAINMENT = 0.5  # by which SPEEDY's updrafts grow between cloud base and sigma 0.5
# SPEEDY's plumes are saturated and rain out nearly all their water. Real ones rain out a half or less,
# and so lift that much more air for the same rain.
_UPDRAFT_GAIN = 4.0
# m2 s-2 over open water, in the weather of 2015. jcm's winds grow with its resolution.
_MEAN_SQUARE_WIND = {"T21": 48.0, "T31": 63.2, "T42": 70.5}


class _FaceFluxes:
    """Integrates wind times air over the cell faces, along splines through the source's points.

    Averaging neighbours instead would turn some of the rotating flow into false divergence.
    """

    def __init__(self, source: Grid, grid: Grid) -> None:
        longitudes, latitudes = np.radians(source.longitude[0]), np.radians(source.latitude[:, 0])
        x_edges, y_edges = np.radians(grid.x_edges), np.radians(grid.y_edges)
        units = np.eye(len(longitudes))
        around = CubicSpline([*longitudes, longitudes[0] + 2 * np.pi], [*units, units[0]], bc_type="periodic")
        self._at_x_edges = around(x_edges).T.copy()
        if grid.is_global:
            self._at_x_edges[:, -1] = self._at_x_edges[:, 0]
        self._along_y_faces = np.transpose([around.integrate(*pair) for pair in pairwise(x_edges)])
        northward = CubicSpline(latitudes, np.eye(len(latitudes)))
        self._along_x_faces = EARTH_RADIUS * np.diff(northward.antiderivative()(y_edges), axis=0)
        self._at_y_edges = northward(y_edges) * (grid.y_face_length[:, :1] / (x_edges[1] - x_edges[0]))
        # A spline through the flux below each source edge shares it among the layers and keeps its sum.
        below = CubicSpline(
            1 - SIGMA_EDGES, np.tri(len(SIGMA_EDGES), k=-1)[:, :-1] * -np.diff(SIGMA_EDGES), bc_type="natural"
        )
        self._layers = np.diff(below(1 - grid.sigma_edges), axis=0)

    def __call__(self, eastward: Array, northward: Array, air_per_area: Array) -> tuple[Array, Array]:
        x_flux = self._along_x_faces @ (eastward * air_per_area) @ self._at_x_edges
        y_flux = self._at_y_edges @ (northward * air_per_area) @ self._along_y_faces
        return _layered(self._layers, x_flux), _layered(self._layers, y_flux)


def _layered(weights: Array, field: Array) -> Array:
    return np.tensordot(weights, field, 1)


class GeneratedWeather:
    interval = timedelta(hours=INTERVAL_HOURS)

    def __init__(
        self, grid: Grid, record: Record, repeat_year: int | None, roughness: Array, rain: ObservedRain | None
    ) -> None:
        self._grid, self._record, self._repeat_year = grid, record, repeat_year
        source = global_grid(record.resolution, SIGMA_EDGES)
        same = np.array_equal(source.x_edges, grid.x_edges) and np.array_equal(source.y_edges, grid.y_edges)
        self._regridder = None if same else regridder(source.y_edges, source.x_edges, grid)
        self._source, self._face_fluxes = source, _FaceFluxes(source, grid)

        self._between_layers = interpolation(-np.log(grid.sigma), -np.log(source.sigma))
        self._warming_below = by_level(np.maximum(grid.sigma / source.sigma[0], 1) ** _LAPSE_EXPONENT)
        self._shared_out = overlaps(-grid.sigma_edges, -SIGMA_EDGES) / source.layer_share
        edges = grid.sigma_edges
        # Of the updraft that ends in each source layer, the part that passes each of the model's edges.
        passing = np.clip((edges[:, None] - SIGMA_EDGES[1:]) / source.layer_share, 0, 1)
        gathered = np.minimum((1 - edges) / (1 - CLOUD_BASE_SIGMA), 1)
        grown = 1 + _ENTRAINMENT * (1 - np.clip((edges - 0.5) / (CLOUD_BASE_SIGMA - 0.5), 0, 1) ** 3)
        self._updraft = _UPDRAFT_GAIN * passing * (gathered * grown)[:, None]
        # jcm's near-surface wind is a fixed share of that at 400 m, which suits the sea but not rough land.
        self._shelter = wind_at_ten_metres(roughness) / wind_at_ten_metres(LAND_CLASSES["water"].roughness)
        self._correct_rain = None if rain is None else RainCorrection(rain, self._rain_of_day)
        self._latest_day: tuple[date, dict[str, Array]] | None = None
        self._latest: Weather | None = None

    def at(self, time: datetime) -> Weather:
        if self._latest is None or not self._latest.start <= time < self._latest.end:
            day, slot = self.recorded_day(time.date()), time.hour // INTERVAL_HOURS
            if self._latest_day is None or self._latest_day[0] != day:
                self._latest_day = day, self._record.day(day)
            start = datetime(time.year, time.month, time.day) + slot * self.interval
            self._latest = self._derive(start, self._latest_day[1], slot)
        return self._latest

    def recorded_day(self, day: date) -> date:
        if self._repeat_year is None:
            return day
        missing = (day.month, day.day) == (2, 29) and not calendar.isleap(self._repeat_year)
        return date(self._repeat_year, day.month, day.day - missing)

    def _on_grid(self, field: Array) -> Array:
        return field if self._regridder is None else self._regridder.mean(field)

    def _rain_of_day(self, day: date) -> dict[str, Array]:
        recorded = self._record.day(self.recorded_day(day))
        return {name: self._on_grid(recorded[name]) for name in ("condensation", "convective_rain", "cloud_cover")}

    def _derive(self, start: datetime, recorded: dict[str, Array], slot: int) -> Weather:
        grid = self._grid
        dry = recorded["dry_pressure"][slot : slot + 2]
        dry_mean = (dry * self._source.area).sum(axis=(1, 2), keepdims=True) / self._source.area.sum()
        air_per_area = dry * (MEAN_DRY_PRESSURE / GRAVITY / dry_mean)
        winds = recorded["eastward_wind"][slot], recorded["northward_wind"][slot]
        x_flux, y_flux = self._face_fluxes(*winds, air_per_area.mean(axis=0))
        first_air, last_air = self._on_grid(air_per_area) * grid.area

        means = {name: self._on_grid(field[slot]) for name, field in recorded.items() if not name.endswith("ward_wind")}
        if self._correct_rain is not None:
            means = self._correct_rain(means, start.date())
        source_temperature = np.maximum(means["temperature"], _COLDEST)
        temperature = _layered(self._between_layers, source_temperature) * self._warming_below
        humidity = _layered(self._between_layers, np.clip(means["relative_humidity"], 0, 1))
        pressure = by_level(grid.sigma) * means["surface_pressure"]
        density = pressure / (AIR_GAS_CONSTANT * temperature)
        # Thickness from mass and density is hydrostatic, and finite for the top layer too.
        thickness = by_level(grid.layer_share) * means["surface_pressure"] / (GRAVITY * density)
        edge_height = np.concatenate([np.zeros_like(thickness[:1]), np.cumsum(thickness, axis=0)])
        vapour = (clouds.vapour_density(temperature, humidity) * thickness).sum(axis=0)
        rain, evaporation = clouds.falling_rain(grid, _layered(self._shared_out, means["condensation"]), humidity)
        return Weather(
            start=start,
            end=start + self.interval,
            first_column_air=first_air,
            last_column_air=last_air,
            x_flux=x_flux,
            y_flux=y_flux,
            pressure=pressure,
            temperature=temperature,
            density=density,
            relative_humidity=humidity,
            edge_height=edge_height,
            cloud_fraction=clouds.cloud_fraction(grid, humidity, means["cloud_cover"], means["low_cloud_cover"]),
            cloud_water=clouds.cloud_water(midpoints(edge_height), temperature, vapour),
            stratiform_rain=rain,
            rain_evaporation=evaporation,
            updraft=_layered(self._updraft, np.maximum(means["convective_outflow"], 0)),
            surface_pressure=means["surface_pressure"],
            convective_rain=means["convective_rain"],
            wind_speed=means["wind_speed"] * self._shelter,
            gas_exchange_scale=_MEAN_SQUARE_WIND["T21"] / _MEAN_SQUARE_WIND[self._record.resolution],
            skin_temperature=means["skin_temperature"],
            sea_temperature=np.maximum(means["sea_temperature"], _FROZEN_SEA),
            sea_ice=np.clip(means["sea_ice"], 0, 1),
            snow_cover=np.clip(means["snow_cover"], 0, 1),
            daily_sunlight=np.maximum(means["sunlight"], 0),
            daily_heat_flux=means["heat_flux"],
            evaporation=np.maximum(means["evaporation"], 0),
            stability=self._stability(source_temperature),
        )

    def _stability(self, temperature: Array) -> Array:
        """Between the first and third source layers, about 0.4 and 3 km up."""
        sigma = self._source.sigma
        rise = AIR_GAS_CONSTANT * temperature[1] / GRAVITY * np.log(sigma[0] / sigma[2])
        return np.maximum((temperature[2] - temperature[0]) / rise + GRAVITY / AIR_HEAT_CAPACITY, _LEAST_STABILITY)
