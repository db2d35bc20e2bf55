"""How readily a species joins cloud water. Convective and stratiform rain share these rules."""

import numpy as np

from farfield.core.arrays import Array
from farfield.core.constants import ALL_ICE, ALL_LIQUID
from farfield.core.species import Species

RAINING_CLOUD_WATER = 1e-6  # m3 of condensate per m3 of a cloud that rains (Jacob et al. 2000)
RELEASE = 0.5  # share of its load that evaporating rain gives back, since drops mostly shrink and survive


def glaciating(temperature: Array) -> Array:
    """Where ice grows from the vapour at the droplets' cost, leaving particles behind (Wang et al. 2011)."""
    return (temperature >= 237.0) & (temperature < 258.0)


def dissolved_share(species: Species, temperature: Array) -> Array:
    """The share of a gas in a raining cloud that the condensate holds."""
    held = species.water_air_ratio(temperature) * RAINING_CLOUD_WATER
    kept = np.where(temperature >= ALL_LIQUID, 1.0, species.retention * (temperature >= ALL_ICE))
    return species.rained_out * kept * held / (1 + held)
