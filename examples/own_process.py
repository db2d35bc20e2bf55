"""A process of one's own: a filter that cleans the air of one city's cell, with its own line in the budget."""

import numpy as np

import farfield


class CityFilter:
    def __init__(self, row: int, column: int, lifetime_hours: float) -> None:
        self.cell, self.rate = (row, column), 1 / (3600 * lifetime_hours)

    def step(self, state, now, budget) -> None:
        """Called once in each step, and once more for each tag."""
        tracer = [each.name for each in state.species].index("hg2")
        lowest = state.airborne[tracer, 0]  # kg in each cell of the lowest layer, as [y, x]
        taken = np.zeros_like(lowest)
        taken[self.cell] = lowest[self.cell] * -np.expm1(-self.rate * now.seconds)
        lowest -= taken
        budget.book("city_filter", -taken, tracer=tracer)  # a run stops if what is moved is not booked


if __name__ == "__main__":
    case = farfield.load_case("global-hg", days=1)
    run = farfield.run(case, "runs/filter", processes=[CityFilter(row=22, column=21, lifetime_hours=6)], overwrite=True)
    print(run.budget.query("term == 'city_filter' and species == 'hg2'"))
