"""Seeks the state that a year gives back, by Anderson's acceleration (Walker and Ni 2011).

A reservoir that turns over slowly is first carried, cell by cell, to where its own gains and losses would meet.
"""

from dataclasses import dataclass, field

import numpy as np

from farfield.core.arrays import Array, ratio
from farfield.core.budget import Budget
from farfield.core.state import AIR, INITIAL_TAG, State
from farfield.processes.surface.snow import SNOW

TOLERANCE = 5e-3  # of what the next year is expected to change, in each compartment and substance
MOST_YEARS = 40
_REMEMBERED, _LONGEST_LEAP = 8, 300.0


@dataclass
class Search:
    """What a checkpoint must hold of it."""

    years: int = 0
    gap: float = 1.0
    starts: list[Array] = field(default_factory=list)  # of the last years, each [whole or tag, mass]
    ends: list[Array] = field(default_factory=list)

    @property
    def is_over(self) -> bool:
        return self.gap < TOLERANCE or self.years >= MOST_YEARS


def _sought(state: State) -> list[int]:
    """The tracers that are linear. Oxidants and aerosol settle by themselves within a year."""
    return [index for index, each in enumerate(state.species) if not each.group or each.fate]


def _reservoirs(state: State) -> dict[str, Array]:
    """Snow is left to itself: where it melts it forgets within a year, and on the ice sheets it only gathers."""
    return {name: mass for name, mass in state.mass.items() if name != SNOW}


def as_vectors(state: State) -> Array:
    tracers = _sought(state)
    return np.array(
        [
            np.concatenate([each.mass[name][tracers].ravel() for name in _reservoirs(state)])
            for each in (state, *state.tags.values())
        ]
    )


def _set(state: State, vectors: Array) -> None:
    """A guess may go below zero. The tags are then made to sum to the whole again."""
    whole, tags, tracers = np.maximum(vectors[:1], 0), np.maximum(vectors[1:], 0), _sought(state)
    if state.tags:
        tags[list(state.tags).index(INITIAL_TAG)] += tags.sum(axis=0) == 0
        tags *= whole / tags.sum(axis=0)
    for part, vector in zip((state, *state.tags.values()), (*whole, *tags), strict=True):
        for mass in (part.mass[name] for name in _reservoirs(state)):
            own, vector = np.split(vector, [mass[tracers].size])
            mass[tracers] = own.reshape(-1, *mass.shape[1:])


def _leaps(state: State, budget: Budget, mean: Array) -> Array:
    """1 / (1 - exp(-losses over content)) in each reservoir's cell, and 1 in the air."""
    tracers, leaps = _sought(state), []
    for name, mass in _reservoirs(state).items():
        own, mean = np.split(mean, [mass[tracers].size])
        content = own.reshape(-1, *mass.shape[1:]).sum(axis=1)
        lost = sum(
            (np.maximum(-kg[tracers], 0) for (where, _), kg in budget.terms.items() if where == name), 0 * content
        )
        leap = 1 / np.maximum(-np.expm1(-ratio(lost, content)), 1 / _LONGEST_LEAP)
        leaps.append(
            np.broadcast_to(np.where((name == AIR) | (lost == 0), 1, leap)[:, None], mass[tracers].shape).ravel()
        )
    return np.concatenate(leaps)


def _blocks(state: State) -> tuple[Array, Array]:
    """For each mass, the number of its compartment and substance, and the air or the area that it lies in."""
    substances = [state.species[each].substance for each in _sought(state)]
    own = np.array([substances.index(each) for each in substances])[:, None, None, None]
    parts = [
        np.broadcast_arrays(
            own + place * len(own), state.air_mass if name == AIR else state.air_mass.sum(axis=0) + 0 * mass[0]
        )
        for place, (name, mass) in enumerate(_reservoirs(state).items())
    ]
    return np.concatenate([each.ravel() for each, _ in parts]), np.concatenate([each.ravel() for _, each in parts])


def improve(search: Search, start: Array, state: State, budget: Budget) -> None:
    """After a year from `start`, puts the next guess into the state."""
    end = as_vectors(state)
    search.years += 1
    search.starts, search.ends = (
        [*old, new][-_REMEMBERED:] for old, new in ((search.starts, start), (search.ends, end))
    )
    leap = _leaps(state, budget, (start[0] + end[0]) / 2)
    block, room = _blocks(state)
    weight = ratio(np.ones(1), np.sqrt(np.bincount(block, end[0] ** 2 / room)[block] * room))
    changes = np.array([(last[0] - first[0]) * leap for first, last in zip(search.starts, search.ends, strict=True)])
    steps = np.linalg.lstsq(((changes[:-1] - changes[-1]) * weight).T, -changes[-1] * weight, rcond=1e-9)[0]
    shares = np.append(steps, 1 - steps.sum())
    guess = sum(
        share * (first + (last - first) * leap)
        for share, first, last in zip(shares, search.starts, search.ends, strict=True)
    )
    search.gap = float(ratio(np.bincount(block, np.abs(shares @ changes)), np.bincount(block, end[0])).max())
    _set(state, np.asarray(guess))
