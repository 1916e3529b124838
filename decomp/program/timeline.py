"""All that a method knows of time."""

from dataclasses import dataclass

from decomp.arrays import Indices

TIMELESS = -1


@dataclass(frozen=True, eq=False)
class Timeline:
    steps: Indices
    """The step of each column, or `TIMELESS` for one such as a size or a month's peak."""
    length: int
    """The number of steps in a scenario."""
    step_hours: float
    first_midnight: int = 0
    """The first step that begins a day."""
    is_separable: bool = True
    """False where rows tie distant steps together, so that windows could never be made to agree."""

    @property
    def hours(self) -> float:
        return self.length * self.step_hours

    def steps_in(self, hours: float) -> int:
        """The nearest whole number of steps, and at least one."""
        return max(1, round(hours / self.step_hours))
