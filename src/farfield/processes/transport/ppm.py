"""Monotone flux-form PPM along one direction (Colella and Woodward 1984).

The parabolas' fluxes are bounded by the universal limiter (Leonard 1991; Thuburn 1996 for divergent flow).
It allows no new extremum, yet wears peaks down half as much as flattening the parabolas would.

A sweep works on flat arrays that hold `width` lines side by side, so that neighbours along a line lie
`width` apart and every loop runs over adjacent memory. Indices are unsigned, which lets loops vectorise.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from farfield.core.arrays import Array, inlined_kernel, kernel

GHOSTS = 3  # cells copied beyond each end of a line
_SCRATCH = 5  # rows of the workspace before those of the fluxes
_MOST_OUTFLOW = 0.95  # share of a cell's air that may leave it in one pass
_MARGIN = 0.999  # keeps the limiter short of draining a cell, where round-off could go below zero
_UNDERFLOW = 1e-280  # mixing ratios below this have too few digits to move safely, and stay put


class Lines(NamedTuple):
    """The geometry of one direction."""

    width: int
    ghost_sources: Any  # for each ghost cell, low end first, the cell that it copies
    weights: Array  # [4, edge] giving an edge's value from the four cells around it
    is_open: Array  # [low or high end]
    beyond: Array  # [tracer, sweep, end, line]: the mixing ratio of the air that comes in through an open end
    crossed: Array  # [in or out, tracer, sweep, end, line]: the kg that have passed there
    tags: int  # the tracers are those of the whole, and then those of each tag in turn


def lines(edges: Array, ghost_sources: Any, is_open: tuple[bool, bool], tracers: int, sweeps: int, tags: int) -> Lines:
    """Fit a cubic to the four cell means around each edge. `edges` include those of the ghosts."""
    weights = []
    for edge in range(2, len(edges) - 2):
        around = edges[edge - 2 : edge + 3] - edges[edge]
        around /= np.ptp(around)
        means = [np.diff(around**power) / (power * np.diff(around)) for power in range(1, 5)]
        weights.append(np.linalg.solve(means, [1.0, 0, 0, 0]))
    width = ghost_sources.shape[1]
    by_cell = np.ascontiguousarray(np.repeat(np.transpose(weights), width, axis=1))
    ends = (tracers * (1 + tags), sweeps * any(is_open), 2, width)
    sources = ghost_sources.ravel().astype(np.uint64)
    return Lines(width, sources, by_cell, np.array(is_open), np.zeros(ends), np.zeros((2, *ends)), tags)


@kernel
def workspace(cells: int, width: int, tags: int) -> Array:
    return np.empty((_SCRATCH + 2 * (1 + tags), cells + 2 * GHOSTS * width))


@kernel
def _fill_ghosts(values: Array, sources: Any, cells: Any) -> None:
    margin = uint64(len(sources) // 2)
    for ghost in range(margin):
        values[ghost] = values[margin + sources[ghost]]
        values[margin + cells + ghost] = values[margin + sources[margin + ghost]]


@kernel
def _towards_zero(first: float, second: float) -> float:
    """The one nearer zero, or zero if their signs differ."""
    return max(min(first, second), min(max(first, second), 0.0))


@kernel
def _pick(first: bool, one: float, other: float) -> float:
    """As a call, both values are loaded before the choice, which leaves the loop without branches."""
    return one if first else other


@kernel
def passes_needed(air: Array, flux: Array, width: Any) -> int:
    """Into how many passes a sweep must be cut so that no cell is ever emptied."""
    too_fast = 0
    for i in range(uint64(len(air))):
        outflow = max(flux[i + width], 0.0) - min(flux[i], 0.0)
        too_fast += outflow > _MOST_OUTFLOW * air[i]
    if too_fast == 0:
        return 1
    most = 1.0
    for i in range(uint64(len(air))):
        needed = (max(flux[i + width], 0.0) - min(flux[i], 0.0)) / _MOST_OUTFLOW
        gain = flux[i] - flux[i + width]
        most = max(most, needed / air[i], (needed + gain) / (air[i] + gain))
    return int(np.ceil(most))


@kernel
def cross_open_ends(carried: Array, moved: Array, cells: int, geometry: Lines, tracer: int, number: int) -> None:
    """Let in what lies beyond the ends of the sweep of this `number`, and count what passes them."""
    for end in range(2):
        for line in range(geometry.width * geometry.is_open[end]):
            face = end * cells + line
            entering = (moved[face] > 0.0) == (end == 0)
            if entering:
                carried[face] = moved[face] * geometry.beyond[tracer, number, end, line]
            geometry.crossed[0 if entering else 1, tracer, number, end, line] += abs(carried[face])


@kernel
def share_out(carried: Array, mass: Array, tracer: int, start: Any, cells: Any, geometry: Lines, left: Array) -> None:
    """Mend the tags' own fluxes, the rows of `carried` after the first, so that they sum to the whole's.

    Too much is scaled down. Too little is made up from what each tag has left in the cell that gives.
    """
    one, tracers = uint64(geometry.width), len(mass) // (1 + geometry.tags)
    faces, two, three = cells + one, uint64(2) * one, uint64(3) * one
    whole, short, total = carried[0], np.zeros(int(faces)), left[0]
    for tag in range(1, len(carried)):
        own = carried[tag]
        for i in range(faces):
            own[i] = _pick((own[i] > 0.0) == (whole[i] > 0.0), own[i], 0.0)
            short[i] += own[i]
    total[:] = 0.0
    for tag in range(1, len(carried)):
        own, held, rest = carried[tag], mass[tag * tracers + tracer], left[tag]
        for i in range(faces):
            own[i] *= _pick(abs(short[i]) > abs(whole[i]), whole[i] / short[i], 1.0)
        for i in range(cells):
            rest[three + i] = max(held[start + i] - max(own[i + one], 0.0) + min(own[i], 0.0), 0.0)
            total[three + i] += rest[three + i]
        _fill_ghosts(rest, geometry.ghost_sources, cells)
    for i in range(faces):
        short[i] = _pick(abs(short[i]) > abs(whole[i]), 0.0, whole[i] - short[i])
    for i in range(cells):
        asked = (max(short[i + one], 0.0) - min(short[i], 0.0)) * (1.0 + 1e-9)
        total[three + i] = 1.0 / max(total[three + i], asked, _UNDERFLOW)
    _fill_ghosts(total, geometry.ghost_sources, cells)
    for tag in range(1, len(carried)):
        own, rest = carried[tag], left[tag]
        for i in range(faces):
            own[i] += short[i] * _pick(
                short[i] > 0.0, rest[i + two] * total[i + two], rest[i + three] * total[i + three]
            )


@inlined_kernel
def _through_faces(held: Array, start: Any, cells: Any, geometry: Lines, work: Array, carried: Array) -> None:
    one = uint64(geometry.width)
    two, three, four = uint64(2) * one, uint64(3) * one, uint64(4) * one
    inverse, staying, moved, ratio, edge, weights = work[0], work[1], work[2], work[3], work[4], geometry.weights
    far_low, low, high, far_high = weights[0], weights[1], weights[2], weights[3]
    for i in range(cells):
        ratio[three + i] = max(held[start + i] * inverse[three + i] - _UNDERFLOW, 0.0)
    _fill_ghosts(ratio, geometry.ghost_sources, cells)
    for i in range(cells + three):
        inner = low[i] * ratio[i + one] + high[i] * ratio[i + two]
        edge[i] = inner + far_low[i] * ratio[i] + far_high[i] * ratio[i + three]
    for i in range(cells + one):
        forward, amount = moved[i] > 0.0, abs(moved[i])
        behind = _pick(forward, ratio[i + one], ratio[i + four])
        mean = _pick(forward, ratio[i + two], ratio[i + three])
        ahead = _pick(forward, ratio[i + three], ratio[i + two])
        courant = amount * _pick(forward, inverse[i + two], inverse[i + three])
        room = (mean - behind) * _pick(forward, staying[i + two], staying[i + three])
        near, far = edge[i + one] - mean, _pick(forward, edge[i], edge[i + two]) - mean
        # By how much the part of the parabola that leaves exceeds the cell's mean.
        excess = _towards_zero((1.0 - courant) * (near - courant * (near + far)), ahead - mean)
        leaving = max(amount * mean + _towards_zero(amount * excess, room), 0.0)
        carried[i] = _pick(forward, leaving, -leaving)


@kernel
def sweep(
    mass: Array, offset: int, air: Array, flux: Array, share: float, geometry: Lines, number: int, work: Array
) -> None:
    """Move air and tracers by `share` of the flux (kg through each cell's low face, and the last high face).

    `mass` is [tracer, cell], and the swept cells start at `offset` in it.
    """
    cells, start, one, sets = uint64(len(air)), uint64(offset), uint64(geometry.width), 1 + geometry.tags
    three, faces, tracers = uint64(3) * one, cells + one, len(mass) // sets
    inverse, staying, moved, carried = work[0], work[1], work[2], work[_SCRATCH : _SCRATCH + sets]

    for i in range(faces):
        moved[i] = flux[i] * share
    passes = passes_needed(air, moved, one)
    if passes > 1:
        for i in range(faces):
            moved[i] /= passes

    for _ in range(passes):
        for i in range(cells):
            inverse[three + i] = 1.0 / air[i]
            staying[three + i] = _MARGIN * (air[i] - max(moved[i + one], 0.0) + min(moved[i], 0.0))
        _fill_ghosts(inverse, geometry.ghost_sources, cells)
        _fill_ghosts(staying, geometry.ghost_sources, cells)
        for tracer in range(tracers):
            for tag in range(sets):
                _through_faces(mass[tag * tracers + tracer], start, cells, geometry, work, carried[tag])
            if sets > 1:
                share_out(carried, mass, tracer, start, cells, geometry, work[_SCRATCH + sets :])
            for tag in range(sets):
                held, own = mass[tag * tracers + tracer], carried[tag]
                if geometry.beyond.shape[1]:
                    cross_open_ends(own, moved, len(air), geometry, tag * tracers + tracer, number)
                for i in range(cells):
                    held[start + i] += own[i] - own[i + one]
        for i in range(cells):
            air[i] += moved[i] - moved[i + one]
