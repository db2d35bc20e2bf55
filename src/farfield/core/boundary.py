"""The air beyond an open grid."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from farfield.core.arrays import Array
from farfield.core.weather import Conditions


class Outside(NamedTuple):
    """Mixing ratios beyond the open ends of a grid."""

    west_east: Array  # [tracer, level, y, end]
    south_north: Array  # [tracer, level, end, x]
    top: Array  # [tracer, y, x]


def along_the_edges(field: Array) -> Outside:
    """From a field [tracer, level, y, x] on the grid itself."""
    return Outside(field[..., [0, -1]], field[:, :, [0, -1]], field[:, -1])


class Boundary(ABC):
    @abstractmethod
    def outside(self, now: Conditions) -> Outside:
        """Halfway through the step."""

    @abstractmethod
    def inside(self, now: Conditions) -> Array:
        """The same air's mixing ratios on the grid itself, at the start of the step."""


class Steady(Boundary):
    def __init__(self, mixing_ratios: Array) -> None:
        self._inside, self._outside = mixing_ratios, along_the_edges(mixing_ratios)

    def outside(self, now: Conditions) -> Outside:
        return self._outside

    def inside(self, now: Conditions) -> Array:
        return self._inside
