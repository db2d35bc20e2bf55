"""Cloud, cloud water and falling rain in three dimensions, for weather that gives only column totals."""

import numpy as np

from farfield.core.arrays import Array, by_level, ramp, ratio
from farfield.core.constants import AIR_GAS_CONSTANT, ALL_ICE, ALL_LIQUID, WATER_DENSITY
from farfield.core.grid import Grid
from farfield.core.weather import CLOUD_BASE_SIGMA, saturation_pressure

_CLOUD_DEPTH = 0.15  # in sigma; clouds further apart than this overlap at random
_HIGHEST_CLOUD = 0.12  # sigma
_DRIEST_CLOUD = 0.3  # relative humidity
_EVAPORATION = 5.0  # per unit of sigma fallen through wholly dry air


def cloud_fraction(grid: Grid, relative_humidity: Array, cover: Array, low_cover: Array) -> Array:
    """Share the column's cover among its layers by humidity, and put `low_cover` atop the boundary layer."""
    allowed = by_level((grid.sigma > _HIGHEST_CLOUD) & (grid.sigma < 0.97))
    wetness = (np.maximum(relative_humidity - _DRIEST_CLOUD, 0) ** 2 + 1e-6) * allowed
    depth = (wetness * by_level(grid.layer_share)).sum(axis=0) / _CLOUD_DEPTH
    fraction = -np.expm1(np.minimum(ratio(wetness, depth), 1) * np.log1p(-np.minimum(cover, 0.99)))
    low = np.abs(grid.sigma - CLOUD_BASE_SIGMA).argmin()
    fraction[low] = np.maximum(fraction[low], low_cover)
    return fraction


def condensate(height: Array, temperature: Array, precipitable_water: Array) -> tuple[Array, Array]:
    """m3 of liquid and of frozen water per m3 of cloud: 0.21 g m-3 at the ground, thinning with height (Hack 1998)."""
    scale_height = 700 * np.log(2 + precipitable_water)  # 2 for Hack's 1 keeps dry columns finite
    whole = 0.21e-3 / WATER_DENSITY * np.exp(-height / scale_height)
    liquid = whole * ramp(temperature, ALL_ICE, ALL_LIQUID)
    return liquid, whole - liquid


def falling_rain(grid: Grid, condensation: Array, relative_humidity: Array) -> tuple[Array, Array]:
    """The rain through each edge and the share that evaporates in each layer.

    Rain evaporates in dry layers where none forms. More is then taken to form aloft, so that the
    ground still gets the whole of `condensation` (kg m-2 s-1 in each layer).
    """
    dryness = (1 - relative_humidity) * by_level(_EVAPORATION * grid.layer_share)
    evaporation = -np.expm1(-dryness) * (condensation == 0)
    rain = np.zeros((len(condensation) + 1, *condensation.shape[1:]))
    for k in reversed(range(len(condensation))):
        rain[k] = rain[k + 1] * (1 - evaporation[k]) + condensation[k]
    return rain * ratio(condensation.sum(axis=0), rain[0]), evaporation


def vapour_density(temperature: Array, relative_humidity: Array) -> Array:
    """kg m-3."""
    return relative_humidity * saturation_pressure(temperature) / (461.5 * temperature)


def saturation(temperature: Array, pressure: Array) -> Array:
    """kg of vapour per kg of air."""
    return np.minimum(vapour_density(temperature, np.array(1.0)) * AIR_GAS_CONSTANT * temperature / pressure, 0.5)
