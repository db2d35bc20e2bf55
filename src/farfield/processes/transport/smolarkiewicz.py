"""The scheme of Smolarkiewicz (1983): an upwind pass, and a second that takes back its diffusion.

It is positive and conservative but, unlike PPM, can overshoot. Its arrays are laid out as for PPM's sweep.
"""

import numpy as np

from farfield.core.arrays import Array, kernel
from farfield.processes.transport.ppm import GHOSTS, Lines, cross_open_ends, passes_needed, share_out

_MOST_RETURNED = 0.499  # share of a cell that the second pass may take through one face


@kernel
def _returned(held: Array, air: Array, after: Array, moved: Array, one: int, carried: Array) -> None:
    carried[:] = 0.0
    for face in range(one, len(air)):
        low, high = held[face - one] / after[face - one], held[face] / after[face]
        if low + high > 0.0:
            upwind, amount = air[face - one if moved[face] > 0.0 else face], abs(moved[face])
            back = (
                amount * max(upwind - amount, 0.0) * 2.0 / (air[face - one] + air[face]) * (high - low) / (high + low)
            )
            donor = face - one if back > 0.0 else face
            carried[face] = held[donor] * min(max(back / after[donor], -_MOST_RETURNED), _MOST_RETURNED)


@kernel
def sweep(mass: Array, air: Array, flux: Array, share: float, geometry: Lines, number: int) -> None:
    cells, one, sets = len(air), geometry.width, 1 + geometry.tags
    passes, tracers = passes_needed(air, flux * share, np.uint64(one)), len(mass) // sets
    moved, carried, left = (
        flux * (share / passes),
        np.zeros((sets, cells + one)),
        np.zeros((sets, cells + 2 * GHOSTS * one)),
    )
    for _ in range(passes):
        after = air + moved[:cells] - moved[one:]
        for row in range(len(mass)):
            held, own = mass[row], carried[0]
            for face in range(cells + one):
                donor = face - one if (moved[face] > 0.0 and face >= one) or face >= cells else face
                own[face] = moved[face] * held[donor] / air[donor]
            if geometry.beyond.shape[1]:
                cross_open_ends(own, moved, cells, geometry, row, number)
            held += own[:cells] - own[one:]
        for tracer in range(tracers):
            for tag in range(sets):
                _returned(mass[tag * tracers + tracer], air, after, moved, one, carried[tag])
            if sets > 1:
                share_out(carried, mass, tracer, np.uint64(0), np.uint64(cells), geometry, left)
            for tag in range(sets):
                mass[tag * tracers + tracer] += carried[tag, :cells] - carried[tag, one:]
        air[:] = after
