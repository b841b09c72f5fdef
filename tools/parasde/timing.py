"""Where a run's time went, and what it would take with a core for each slice."""

from dataclasses import dataclass

from parasde.storage import Floats


@dataclass(frozen=True)
class Projection:
    """Seconds on one single-threaded rank for each slice, from the timers and not from a clock.

    It leaves out communication and checkpoints.
    """

    setup: float
    fine: float  # the slowest slice's propagation, summed over the iterates
    local: float  # the same slices' other work
    sweep: float
    output: float

    @property
    def total(self) -> float:
        return self.setup + self.fine + self.local + self.sweep + self.output


@dataclass(frozen=True, eq=False)
class Timing:
    """Row 0 of each array is the first guess, or the whole of a reference run."""

    fine: Floats  # [iterate, slice], processor seconds
    local: Floats  # [iterate, slice], processor seconds
    sweep: Floats  # [iterate], processor seconds
    wait: Floats  # [iterate, rank], wall seconds
    setup: float  # wall seconds, as are the rest
    output: float
    checkpoint: float
    total: float

    @property
    def serial(self) -> float:
        """Processor seconds to propagate every slice once; 0 if no sweep was made."""
        return float(self.fine[min(1, len(self.fine) - 1)].sum())

    def projection(self) -> Projection:
        """Meant for a parareal run: each iterate waits for its slowest slice, then the sweep."""
        slowest = (range(len(self.fine)), (self.fine + self.local).argmax(axis=1))
        return Projection(
            setup=self.setup,
            fine=float(self.fine[slowest].sum()),
            local=float(self.local[slowest].sum()),
            sweep=float(self.sweep.sum()),
            output=self.output,
        )

    def projected_speedup(self, serial: float | None = None) -> float:
        """Against a serial run's seconds, or else against this run's own first fine sweep."""
        return (self.serial if serial is None else serial) / self.projection().total
