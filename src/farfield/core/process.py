"""What the time loop asks of a process."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from farfield.core.budget import Budget
from farfield.core.state import State
from farfield.core.weather import Conditions, Weather

Result = TypeVar("Result")


class Process(Protocol):
    """It is taken to be linear, and is stepped on each tag too, unless its `minds_tags` is true."""

    def step(self, state: State, now: Conditions, budget: Budget) -> None:
        """Change the state in place over one step, and book the mass that was moved."""


class PerWeather(Generic[Result]):
    """Calls a function only when the weather has changed. It must not use the sun or the boundary layer."""

    def __init__(self, compute: Callable[[Conditions], Result]) -> None:
        self._compute = compute
        self._latest: tuple[Weather, Result] | None = None

    def __call__(self, now: Conditions) -> Result:
        if self._latest is None or self._latest[0] is not now.weather:
            self._latest = (now.weather, self._compute(now))
        return self._latest[1]


class PerStep(Generic[Result]):
    """Calls a function once in a step, however many tags ask."""

    def __init__(self, compute: Callable[[Conditions], Result]) -> None:
        self._compute = compute
        self._latest: tuple[Conditions, Result] | None = None

    def __call__(self, now: Conditions) -> Result:
        if self._latest is None or self._latest[0] is not now:
            self._latest = (now, self._compute(now))
        return self._latest[1]
