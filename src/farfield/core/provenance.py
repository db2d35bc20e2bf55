"""What a run was made from, and everything that it assumed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from farfield.core.files import checksum


@dataclass(frozen=True)
class Input:
    role: str
    origin: str
    approximate: bool = False
    sha256: str = ""


@dataclass
class Provenance:
    say: Callable[[str], None] = lambda note: None
    inputs: list[Input] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Say an assumption once, and keep it for the output."""
        if text not in self.notes:
            self.notes.append(text)
            self.say(text)

    def built_in(self, role: str, origin: str, approximate: bool = True) -> None:
        self.inputs.append(Input(role, origin, approximate))

    def file(self, role: str, path: Path) -> None:
        self.inputs.append(Input(role, str(path), sha256=checksum(path)))
