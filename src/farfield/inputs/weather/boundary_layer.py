"""The boundary layer and its daily cycle, for weather that knows only daily means.

Friction velocity and eddy diffusivity follow the MSC-E hemispheric model (its equations 1.17 and 1.18).
"""

import math

import numpy as np

from farfield.core.arrays import Array, kernel, ramp
from farfield.core.constants import AIR_HEAT_CAPACITY, DAY, EARTH_ROTATION, GRAVITY, VON_KARMAN
from farfield.core.sun import Sun
from farfield.core.surface import Surface
from farfield.core.weather import BoundaryLayer, Weather

FREE_DIFFUSIVITY = 0.2  # m2 s-1, above the boundary layer
_SHALLOWEST, _DEEPEST = 100.0, 4000.0  # m
_NIGHT_TEMPERATURE_SCALE = 0.07  # K, under a half-clouded sky (Holtslag and van Ulden 1983)
_ENTRAINMENT = 0.2  # heat drawn down through the top, over heat from the ground
# Pasquill classes A to F: 1/L at a roughness of 0.1 m (Golder 1972), and the term in the wind profile.
_CLASS_INVERSE_LENGTHS = (-0.125, -0.066, -0.020, 0.0, 0.022, 0.071)
_CLASS_TERMS = (-0.7, -0.5, -0.3, 0.1, 0.3, 0.8)


def boundary_layer(weather: Weather, surface: Surface, sun: Sun, latitude: Array) -> BoundaryLayer:
    temperature, heat_capacity = weather.temperature[0], weather.density[0] * AIR_HEAT_CAPACITY
    wind, neutral_profile = np.maximum(weather.wind_speed, 0.5), np.log(10 / surface.roughness)
    friction = VON_KARMAN * wind / neutral_profile

    # Buoyancy flux in K m s-1. Over sunlit land it cools by night and keeps its daily mean.
    daily = weather.daily_heat_flux / heat_capacity + 0.61 * temperature * weather.evaporation / weather.density[0]
    cycling = surface.land * ramp(sun.daily_cosine, 0.0, 0.1)
    swing = cycling * np.maximum(daily + _NIGHT_TEMPERATURE_SCALE * friction, 0)
    flux = daily + swing * (sun.daylight - 1)

    buoyancy = GRAVITY / temperature
    for _ in range(2):
        inverse_length = np.clip(-VON_KARMAN * buoyancy * flux / friction**3, -1.0, 0.2)
        term = np.interp(inverse_length, _CLASS_INVERSE_LENGTHS, _CLASS_TERMS)
        friction = VON_KARMAN * wind / (neutral_profile + term)
    if weather.surface_layer is not None:
        friction, inverse_length = (
            np.maximum(weather.surface_layer[0], 0.01),
            np.clip(weather.surface_layer[1], -1.0, 0.2),
        )
        term = np.interp(inverse_length, _CLASS_INVERSE_LENGTHS, _CLASS_TERMS)

    # Shear against rotation, the stable air above and cooling below (Zilitinkevich et al. 2007).
    rotation = np.maximum(2 * EARTH_ROTATION * np.abs(np.sin(np.radians(latitude))), 4e-5)
    resistance = (rotation / 0.6) ** 2 + np.sqrt(buoyancy * weather.stability) * rotation / 1.36**2
    resistance += rotation * buoyancy * np.maximum(-flux, 0) / (0.51 * friction) ** 2
    # Heating eats into the stable air above (Tennekes 1973): since sunrise on land, for a day at sea.
    heating = DAY * (cycling * sun.day_gone * np.maximum(swing, daily) + (1 - cycling) * np.maximum(daily, 0))
    heated = 2 * (1 + 2 * _ENTRAINMENT) * heating * (flux > 0) / weather.stability
    given, diffusivity = weather.boundary_layer_depth, weather.diffusivity
    depth = np.sqrt(friction**2 / resistance + heated) if given is None else given
    if diffusivity is None:
        depth = np.clip(depth, _SHALLOWEST, _DEEPEST)
        diffusivity = _diffusivities(weather.edge_height, friction, inverse_length, depth)
    return BoundaryLayer(friction, inverse_length, term, depth, diffusivity)


@kernel
def eddy_diffusivity(height: float, friction: float, inverse_length: float, depth: float) -> float:
    if height > depth:
        return FREE_DIFFUSIVITY
    neutral = VON_KARMAN * friction * height
    if inverse_length < 0.0:
        return neutral / 0.74 * math.sqrt(1.0 - 9.0 * height * inverse_length) * math.exp(-4.0 * height / depth)
    return neutral / (0.74 + 4.7 * height * inverse_length) * math.exp(-height / depth)


@kernel
def _diffusivities(heights: Array, friction: Array, inverse_length: Array, depth: Array) -> Array:
    result = np.empty_like(heights)
    for k in range(heights.shape[0]):
        for j in range(heights.shape[1]):
            for i in range(heights.shape[2]):
                result[k, j, i] = eddy_diffusivity(heights[k, j, i], friction[j, i], inverse_length[j, i], depth[j, i])
    return result
