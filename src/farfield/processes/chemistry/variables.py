"""The names and functions that rate expressions may use, besides prescribed fields."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from farfield.core.arrays import Array
from farfield.core.weather import Conditions
from farfield.processes.chemistry.expression import PRIMITIVES, Functions, Node, apply, number, variable

Fields = Mapping[str, Callable[[Conditions], Array]]

OF_THE_WEATHER: Mapping[str, Callable[[Conditions], Array]] = {
    "T": lambda now: now.weather.temperature,  # K
    "P": lambda now: now.weather.pressure,  # Pa
    "M": lambda now: now.weather.molecules,  # cm-3
    "relative_humidity": lambda now: now.weather.relative_humidity,
    "water_vapour": lambda now: now.weather.vapour_molecules,  # cm-3
    "cloud_fraction": lambda now: now.weather.cloud_fraction,
    "cloud_water": lambda now: now.weather.cloud_water,  # m3 of liquid per m3 of cloud
    "cloud_ice": lambda now: now.weather.cloud_ice,  # the same for frozen water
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
    "j_bro": lambda now: 0.23319 * np.exp(-1.1094 / (0.16736 + now.sun.cosine)),  # over snow, by day (CAABA)
    "sun_height": lambda now: now.sun.midstep_cosine,
    "sunlight": lambda now: now.sunlight,  # W m-2 at the ground
    "boundary_layer_depth": lambda now: now.boundary_layer.depth,  # m
}

T, M = variable("T"), variable("M")
DERIVED = ("in_boundary_layer",)


def known_names(field_cycles: Mapping[str, str], parameters: Iterable[str], sun_is_fast: bool) -> dict[str, Node]:
    """`field_cycles` names the fields, each with the variable that gives its daily cycle, or ''."""
    names = {name: variable(name) for name in (*OF_THE_WEATHER, *parameters)}
    names |= {name: variable(name, sun_is_fast) for name in OF_THE_SUN}
    into_layer = (names["boundary_layer_depth"] - names["height"]) * (number(1) / names["thickness"])
    names["in_boundary_layer"] = apply("min", apply("max", into_layer + 0.5, 0), 1)
    for name, cycle in field_cycles.items():
        names[name] = variable(name) * names[cycle] if cycle else variable(name)
    return names


def taken_names(fields: Iterable[str]) -> set[str]:
    return {*fields, *OF_THE_WEATHER, *OF_THE_SUN, *DERIVED}


def lookup_in(parameters: Mapping[str, float], fields: Fields, now: Conditions) -> Callable[[str], Any]:
    """The value of each name in this step. A computed field stands in for a parameter of its name."""
    variables = {**OF_THE_WEATHER, **OF_THE_SUN, **fields}
    return lambda name: variables[name](now) if name in variables else parameters[name]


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


FUNCTIONS: Functions = {**PRIMITIVES, ("troe", 4): _troe, ("vant_hoff", 2): vant_hoff}
