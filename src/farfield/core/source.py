"""What all tables under [emissions] have in common."""

from typing import ClassVar, Literal

from pydantic import Field

from farfield.core.settings import Settings

Height = Literal["surface", "boundary_layer"]


class SourceSettings(Settings):
    origin: ClassVar[str] = ""  # what the report says of a built-in approximation
    enabled: bool = True


class ScaledSourceSettings(SourceSettings):
    scale: float = Field(1.0, ge=0)
    """Multiplies the source."""
    height: Height = "surface"
    """Into the lowest layer, or spread through the boundary layer."""
