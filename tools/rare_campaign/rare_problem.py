"""What a family draws: a model, a request, and exact answers."""

from dataclasses import dataclass, field
from typing import Any

STEADY = "steady"


@dataclass(frozen=True)
class Problem:
    model: dict[str, Any]  # the tables of an equation file, but for the parameters
    parameters: dict[str, float]
    end: float | str
    target: str
    # By statistic and name: `share` or `time` of a stop, `mean` of a condition. There is a value
    # for each of the times, or else for the end.
    exact: dict[tuple[str, str], Any]
    times: list[float] = field(default_factory=list)
    command: str = "run"
