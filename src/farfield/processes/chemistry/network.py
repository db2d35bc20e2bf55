"""Reduces a mechanism to first-order flows between its transported species and into its sinks."""

from collections import defaultdict
from typing import NamedTuple

from farfield.processes.chemistry.expression import Node, number, shared, total
from farfield.processes.chemistry.mechanism import Mechanism

_NEVER = 1e-100  # s-1, added to a loss so that a radical that is neither made nor lost divides cleanly


class Network(NamedTuple):
    flows: dict[tuple[int, int], Node]  # (from, to) -> s-1; the sinks are numbered after the tracers
    sinks: list[tuple[str, int]]  # each with its term, and the tracer under which that is booked


def network_of(mechanism: Mechanism) -> Network:
    """Short-lived species are eliminated by their steady state, in the order listed."""
    index = {each.name: tracer for tracer, each in enumerate(mechanism.species)}
    sinks: list[tuple[str, int]] = []
    rates: defaultdict[tuple[str, str], list[Node]] = defaultdict(list)
    for reaction in mechanism.reactions:
        for product, share in () if reaction.reactant in mechanism.carried_as else reaction.yields.items():
            product = mechanism.carried_as.get(product, product)
            if product in mechanism.sinks:
                lump = mechanism.species[index[reaction.reactant]].lump
                if (sink := f"{product} of {lump}") not in index:
                    index[sink] = len(index)
                    sinks.append((product, index[lump]))
                product = sink
            if product != reaction.reactant:
                rates[reaction.reactant, product].append(reaction.rate * share)

    for radical in mechanism.short_lived:
        made = {source: total(rates.pop((source, to))) for source, to in list(rates) if to == radical}
        lost = {to: total(rates.pop((source, to))) for source, to in list(rates) if source == radical}
        lifetime = number(1) / (total(lost.values()) + _NEVER)
        for product, loss in lost.items():
            for source, production in made.items():
                if source != product:
                    rates[source, product].append(production * (loss * lifetime))

    pairs = [(index[source], index[product]) for source, product in rates]
    return Network(dict(zip(pairs, shared([total(parts) for parts in rates.values()]), strict=True)), sinks)
