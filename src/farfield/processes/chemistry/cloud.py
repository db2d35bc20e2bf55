"""Chemistry in cloud water, shared by all mechanisms. Gases are in Henry equilibrium with the droplets."""

from farfield.core.constants import AVOGADRO, HOUR, LITRE_ATMOSPHERES
from farfield.core.species import Species
from farfield.processes.chemistry.expression import Node, number, variable
from farfield.processes.chemistry.variables import T, vant_hoff

_TIME_IN_CLOUD = HOUR  # for which air stays in a cloud before it is exchanged
_WATER, _FRACTION = variable("cloud_water"), variable("cloud_fraction")


def solubility_of(species: Species) -> Node:
    """M/atm."""
    return vant_hoff(number(species.henry), number(species.henry_temperature))


def dissolved_share(solubility: Node) -> Node:
    """Of a gas inside a cloud, the share that is in the droplets."""
    held = solubility * T * LITRE_ATMOSPHERES * _WATER
    return held / (held + 1)


def molarity(gas: Node, solubility: Node) -> Node:
    """mol/L in the droplets, from the molecules per cm3 that air and droplets hold together."""
    water_air_ratio = solubility * T * LITRE_ATMOSPHERES
    return gas * (water_air_ratio / (water_air_ratio * _WATER + 1) * (1e3 / AVOGADRO))


def over_the_cell(rate_in_cloud: Node) -> Node:
    """A cell's mean loss rate, which the supply of fresh air to its clouds limits (Holmes et al. 2019)."""
    return rate_in_cloud * _FRACTION / (rate_in_cloud * ((number(1) - _FRACTION) * _TIME_IN_CLOUD) + 1)
