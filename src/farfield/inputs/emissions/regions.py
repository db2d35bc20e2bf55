"""Weights on a source by place: its scaling by region, and a tag's claim on it.

They act on the inventory's own cells or points, so that coasts and borders lose nothing.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from farfield.core.arrays import Array
from farfield.core.provenance import Provenance
from farfield.core.source import Region
from farfield.inputs.areas import Extent, extent_of

Places = Callable[[Extent], Array]  # gives the share inside an extent of each of some cells or points


class Claim(NamedTuple):
    extent: Extent | None  # None is everywhere
    variables: Collection[str] | None  # None is all of them


class Weights:
    def __init__(
        self, regions: Mapping[str, Region], role: str, provenance: Provenance, claims: Sequence[Claim] = ()
    ) -> None:
        """Where regions overlap, their scales multiply. The last of the `claims` gets what the others leave."""
        self._regions = [
            (each.scale, extent_of(each, name, f"{role}.regions.{name}", provenance)) for name, each in regions.items()
        ]
        self._claims = claims

    def __bool__(self) -> bool:
        return bool(self._regions or self._claims)

    def __call__(self, places: Places, variable: str = "") -> Array:
        weight = left = np.ones(())
        for extent, variables in self._claims:
            wanted = (variables is None or variable in variables) * (1.0 if extent is None else places(extent))
            weight = np.minimum(wanted, left)
            left = left - weight
        for scale, extent in self._regions:
            weight = weight * (1 + (scale - 1) * places(extent))
        return weight
