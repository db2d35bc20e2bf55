"""The names and functions that rate expressions may use, besides prescribed fields."""

from collections.abc import Callable, Mapping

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
}
OF_THE_SUN: Mapping[str, Callable[[Conditions], Array]] = {
    "mu": lambda now: now.sun.cosine,
    "daylight": lambda now: now.sun.daylight,
}

T, M = variable("T"), variable("M")


def _troe(low: Node, low_power: Node, high: Node, high_power: Node) -> Node:
    """Fall-off between the low- and high-pressure limits, each with (300/T) to a power."""
    slow_limit = low * (number(300) / T) ** low_power * M
    pressure_ratio = slow_limit / (high * (number(300) / T) ** high_power)
    decades = apply("log10", pressure_ratio)
    return slow_limit / (pressure_ratio + 1) * number(0.6) ** (number(1) / (decades * decades + 1))


def vant_hoff(at_298: Node, temperature_factor: Node) -> Node:
    return at_298 * apply("exp", temperature_factor * (number(1) / T - 1 / 298.15))


FUNCTIONS: Mapping[str, Function] = {**PRIMITIVES, "troe": (4, _troe), "vant_hoff": (2, vant_hoff)}
