"""The scheme of Smolarkiewicz (1983): an upwind pass, and a second that takes back its diffusion.

It is positive and conservative but, unlike PPM, can overshoot. Its arrays are laid out as for PPM's sweep.
"""

import numpy as np

from farfield.core.arrays import Array, kernel
from farfield.processes.transport.ppm import Lines, cross_open_ends, passes_needed

_MOST_RETURNED = 0.499  # share of a cell that the second pass may take through one face


@kernel
def sweep(mass: Array, air: Array, flux: Array, share: float, geometry: Lines, number: int) -> None:
    cells, one = len(air), geometry.width
    passes = passes_needed(air, flux * share, np.uint64(one))
    moved, carried = flux * (share / passes), np.zeros(cells + one)
    for _ in range(passes):
        after = air + moved[:cells] - moved[one:]
        for tracer in range(len(mass)):
            held = mass[tracer]
            for face in range(cells + one):
                donor = face - one if (moved[face] > 0.0 and face >= one) or face >= cells else face
                carried[face] = moved[face] * held[donor] / air[donor]
            if geometry.beyond.shape[1]:
                cross_open_ends(carried, moved, cells, geometry, tracer, number)
            held += carried[:cells] - carried[one:]
            carried[:] = 0.0
            for face in range(one, cells):
                low, high = held[face - one] / after[face - one], held[face] / after[face]
                if low + high > 0.0:
                    upwind, amount = air[face - one if moved[face] > 0.0 else face], abs(moved[face])
                    back = (
                        amount
                        * max(upwind - amount, 0.0)
                        * 2.0
                        / (air[face - one] + air[face])
                        * (high - low)
                        / (high + low)
                    )
                    donor = face - one if back > 0.0 else face
                    carried[face] = held[donor] * min(max(back / after[donor], -_MOST_RETURNED), _MOST_RETURNED)
            held += carried[:cells] - carried[one:]
        air[:] = after
