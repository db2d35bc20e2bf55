"""The names and functions that rate expressions may use, besides prescribed fields."""

from collections.abc import Callable, Mapping

import numpy as np

from farfield.core.arrays import Array
from farfield.core.weather import Conditions
from farfield.processes.chemistry.expression import PRIMITIVES, Function, Node, apply, number, variable

OF_THE_WEATHER: Mapping[str, Callable[[Conditions], Array]] = {
    "T": lambda now: now.weather.temperature,  # K
    "P": lambda now: now.weather.pressure,  # Pa
    "M": lambda now: now.weather.molecules,  # cm-3
    "relative_humidity": lambda now: now.weather.relative_humidity,
    "cloud_fraction": lambda now: now.weather.cloud_fraction,
    "cloud_water": lambda now: now.weather.cloud_water,  # m3 of liquid per m3 of cloud
    "height": lambda now: now.weather.height,  # m above the ground
    "thickness": lambda now: now.weather.thickness,  # m
    "wind_speed": lambda now: now.weather.wind_speed,  # m s-1 at 10 m
    "open_water": lambda now: now.open_water,
}
OF_THE_SUN: Mapping[str, Callable[[Conditions], Array]] = {
    "mu": lambda now: now.sun.cosine,
    "daylight": lambda now: now.sun.daylight,
    "darkness": lambda now: now.sun.darkness,
    "j_no2": lambda now: clear_sky_no2_photolysis(now.sun.cosine),
    "boundary_layer_depth": lambda now: now.boundary_layer.depth,  # m
}

T, M = variable("T"), variable("M")
_DEPTH_INTO_LAYER = (variable("boundary_layer_depth", fast=True) - variable("height")) * (
    number(1) / variable("thickness")
)
DERIVED: Mapping[str, Node] = {"in_boundary_layer": apply("min", apply("max", _DEPTH_INTO_LAYER + 0.5, 0), 1)}


def clear_sky_no2_photolysis(cosine: Array) -> Array:
    """s-1 at the ground (Master Chemical Mechanism; Saunders et al. 2003)."""
    return 1.165e-2 * cosine**0.244 * np.exp(-0.267 / np.maximum(cosine, 1e-3))


def _troe(low: Node, low_power: Node, high: Node, high_power: Node) -> Node:
    """Fall-off between the low- and high-pressure limits, each with (300/T) to a power."""
    slow_limit = low * (number(300) / T) ** low_power * M
    pressure_ratio = slow_limit / (high * (number(300) / T) ** high_power)
    decades = apply("log10", pressure_ratio)
    return slow_limit / (pressure_ratio + 1) * number(0.6) ** (number(1) / (decades * decades + 1))


def vant_hoff(at_298: Node, temperature_factor: Node) -> Node:
    return at_298 * apply("exp", temperature_factor * (number(1) / T - 1 / 298.15))


FUNCTIONS: Mapping[str, Function] = {**PRIMITIVES, "troe": (4, _troe), "vant_hoff": (2, vant_hoff)}
