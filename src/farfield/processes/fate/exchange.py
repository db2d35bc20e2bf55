"""Two-way exchange between the air and the pools at the ground, stable at any stiffness.

What a pool gives is emitted, and what it takes is a sink at the foot of the mixing. Both are weighted so
that a pool under a well-mixed boundary layer follows the exact solution for two boxes.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from farfield.core.arrays import Array, ratio
from farfield.core.budget import DRY_DEPOSITION, VOLATILISATION, Budget
from farfield.core.process import PerStep
from farfield.core.state import State
from farfield.core.weather import Conditions
from farfield.processes.transport.mixing import SurfaceSink

GAS_UPTAKE, PARTICLE_DEPOSITION = "gas_uptake", "particle_deposition"


class Pool(NamedTuple):
    tracer: int
    compartment: str
    level: int
    term: str  # of the compartment's budget, for what arrives
    velocity: Array  # m s-1 over the whole cell, on the tracer's whole concentration in the lowest layer
    release: Array | None = None  # s-1 at which it returns to the air


def weight(down: Array, up: Array | float) -> Array:
    """On both rates. Each is given times the step, `down` as a share of the mixed air."""
    both = np.maximum(down + up, 1e-300)
    return -np.expm1(-both) / np.maximum(up + down * np.exp(-np.minimum(both, 200)), 1e-300)


class Exchange(SurfaceSink):
    """Its step must come before that of the mixing."""

    term = DRY_DEPOSITION

    def __init__(
        self, providers: Sequence[Callable[[Conditions], Iterable[Pool]]], upward: str = VOLATILISATION
    ) -> None:
        """`upward` is the air's term for what the pools give."""
        self._providers, self._upward = providers, upward
        self._weighted = PerStep(self._weighted_pools)
        self._pools: list[Pool] = []
        self._velocity: Array

    def _weighted_pools(self, now: Conditions) -> list[Pool]:
        """With `release` as the share that goes in this step."""
        edges, pools = now.weather.edge_height, []
        per_depth = now.seconds / np.clip(now.boundary_layer.depth, edges[1], edges[-1])
        for pool in (each for provider in self._providers for each in provider(now)):
            up = 0.0 if pool.release is None else pool.release * now.seconds
            factor = weight(pool.velocity * per_depth, up)
            pools.append(
                pool._replace(
                    velocity=pool.velocity * factor,
                    release=None if pool.release is None else np.minimum(up * factor, 1),
                )
            )
        return pools

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        self._pools, self._velocity = self._weighted(now), np.zeros_like(state.deposition)
        for pool in self._pools:
            self._velocity[pool.tracer] += pool.velocity
            if pool.release is not None:
                held = state.mass[pool.compartment][pool.tracer, pool.level]
                released = held * pool.release
                held -= released
                state.airborne[pool.tracer, 0] += released
                budget.book(self._upward, released, tracer=pool.tracer)
                budget.book(VOLATILISATION, -released, pool.compartment, pool.tracer)

    def velocity(self, now: Conditions) -> Array:
        return self._velocity

    def receive(self, removed: Array, state: State, budget: Budget) -> None:
        super().receive(removed, state, budget)
        per_velocity = ratio(removed, self._velocity)
        for pool in self._pools:
            arrived = per_velocity[pool.tracer] * pool.velocity
            state.mass[pool.compartment][pool.tracer, pool.level] += arrived
            budget.book(pool.term, arrived, pool.compartment, pool.tracer)
