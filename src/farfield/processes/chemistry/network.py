"""Reduces a mechanism to first-order flows between its transported species."""

from collections import defaultdict

from farfield.processes.chemistry.expression import Node, shared, total
from farfield.processes.chemistry.mechanism import Mechanism

_NEVER = 1e-300  # s-1, added to a loss so that a radical that is neither made nor lost divides cleanly


def flows(mechanism: Mechanism) -> dict[tuple[int, int], Node]:
    """The rate (s-1) from each tracer to each other, with the short-lived species in steady state."""
    rates: defaultdict[tuple[str, str], list[Node]] = defaultdict(list)
    for reaction in mechanism.reactions:
        for product, share in reaction.yields.items():
            if product != reaction.reactant:
                rates[reaction.reactant, product].append(reaction.rate * share)

    for radical in mechanism.short_lived:
        made = {source: total(rates.pop((source, to))) for source, to in list(rates) if to == radical}
        lost = {to: total(rates.pop((source, to))) for source, to in list(rates) if source == radical}
        whole_loss = total(lost.values()) + _NEVER
        for product, loss in lost.items():
            for source, production in made.items():
                if source != product:
                    rates[source, product].append(production * (loss / whole_loss))

    index = {each.name: tracer for tracer, each in enumerate(mechanism.species)}
    pairs = [(index[source], index[product]) for source, product in rates]
    return dict(zip(pairs, shared([total(parts) for parts in rates.values()]), strict=True))
