"""What a file says beside its problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Provenance:
    """What a file's reader knows that a `problem` document cannot say."""

    notes: tuple[str, ...] = ()  # sentences for the result's message
    velocities: slice | None = None  # where x holds a global contact problem's v
    contact_offset_norm: float | None = None  # ‖q‖ of its local form, for Siconos's measure
