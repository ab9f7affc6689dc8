"""What a search and a proof both keep track of: the clock, the best plan so far, and the largest model."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from rvpp.optimize.plan import Plan
from rvpp.optimize.robust.patterns import RobustModel
from rvpp.optimize.solvers.outcome import SolveOptions
from rvpp.optimize.solvers.program import Program


@dataclass
class Progress:
    model: RobustModel
    options: SolveOptions
    on_plan: Callable[[Plan], None]
    started: float = field(default_factory=time.monotonic)
    best: Plan | None = None
    score: float = -math.inf
    largest: tuple[int, int] = (0, 0)
    """Variables and rows."""

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return self.options.time_limit_s - self.seconds

    def note_size(self, program: Program) -> None:
        self.largest = max(self.largest, (program.variables, program.rows), key=max)
