"""Chemistry in cloud water, shared by all mechanisms."""

import math
from collections.abc import Sequence

from farfield.core.constants import AVOGADRO, HOUR, LITRE_ATMOSPHERES
from farfield.core.species import Species
from farfield.processes.chemistry.expression import Functions, Node, number, total, variable
from farfield.processes.chemistry.variables import T, vant_hoff

_TIME_IN_CLOUD = HOUR  # for which air stays in a cloud before it is exchanged
_RADIUS = 10e-6  # m, of a droplet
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


def _cell_over_cloud(loss_in_cloud: Node) -> Node:
    """A cell's mean rate over that in its clouds, which the supply of fresh air limits (Holmes et al. 2019)."""
    return _FRACTION / (loss_in_cloud * ((number(1) - _FRACTION) * _TIME_IN_CLOUD) + 1)


def over_the_cell(rates_in_cloud: Sequence[Node]) -> list[Node]:
    """The mean rates of reactions that compete for one reactant."""
    factor = _cell_over_cloud(total(rates_in_cloud))
    return [rate * factor for rate in rates_in_cloud]


def droplet_transfer(molar_mass: Node, accommodation: Node) -> Node:
    """s-1 for each volume of water in a volume of air: diffusion and accommodation in series (Schwartz 1986)."""
    speed = (T * (8e3 * 8.314 / math.pi) / molar_mass) ** 0.5
    diffusivity = number(2.2e-5 * 101325) / variable("P") * (T / 273.15) ** 1.8 * (number(18) / molar_mass) ** 0.5
    return number(1) / (number(_RADIUS**2 / 3) / diffusivity + number(4 * _RADIUS / 3) / (speed * accommodation))


FUNCTIONS: Functions = {
    ("molarity", 2): molarity,
    ("dissolved_share", 1): dissolved_share,
    ("in_cloud", 1): lambda rate: over_the_cell([rate])[0],
    ("droplet_transfer", 2): droplet_transfer,
}
