"""Shows how far a run is, in a terminal and in a notebook."""

import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TextIO

BAR_WIDTH = 20
REDRAW_SECONDS = 0.1


@dataclass(frozen=True)
class Progress:
    stage: str  # such as "sweep 2"
    share: float  # of that stage, from 0 to 1
    run: int = 1  # of a parameter sweep, from 1
    runs: int = 1
    # With a target, after the first round: the least certain of the answers, as a sentence and as
    # a number, and its relative standard error.
    answer: str = ""
    value: float | None = None
    error: float | None = None


def in_notebook() -> bool:
    return type(sys.stdout).__module__.startswith("ipykernel")


class Display:
    """One line, drawn over itself with a carriage return, which notebooks honour too."""

    def __init__(self, progress: bool | Callable[[Progress], object] | None) -> None:
        self.callback = progress if callable(progress) else None
        wanted = in_notebook() or sys.stderr.isatty() if progress is None else progress is True
        self.stream: TextIO | None = None
        if wanted:
            self.stream = sys.stdout if in_notebook() else sys.stderr
        self.quiet = progress is False
        self.width, self.drawn = 0, 0.0
        self.first: tuple[Progress, float] | None = None  # the present stage's first report

    def time_left(self, progress: Progress, now: float) -> str:
        first, then = self.first or (None, now)
        if first is None or (first.stage, first.run) != (progress.stage, progress.run):
            self.first = progress, now
        elif progress.share > first.share:
            seconds = (now - then) * (1 - progress.share) / (progress.share - first.share)
            return f"{seconds:.0f} s left" if seconds < 120 else f"{seconds / 60:.0f} min left"
        return ""

    def show(self, progress: Progress) -> None:
        if self.callback:
            self.callback(progress)
        now = time.monotonic()
        left = self.time_left(progress, now)
        if self.width and now - self.drawn < REDRAW_SECONDS:
            return
        self.drawn = now
        run = f"run {progress.run} of {progress.runs}, " if progress.runs > 1 else ""
        bar = ("#" * round(BAR_WIDTH * progress.share)).ljust(BAR_WIDTH, "-")
        known = progress.value is not None and progress.error is not None
        answer = f"{progress.value:.3g} +- {progress.error:.1%}  " if known else ""
        self.status(f"{run}{progress.stage} [{bar}] {progress.share:4.0%}  {answer}{left}")

    def status(self, line: str) -> None:
        if self.stream and (line or self.width):
            line = line[: shutil.get_terminal_size().columns - 1]  # a wrapped one would stay
            self.stream.write(f"\r{line.ljust(self.width)}" + ("" if line else "\r"))
            self.stream.flush()
            self.width = len(line)

    def clear(self) -> None:
        self.status("")

    def inform(self, text: str) -> None:
        """For what a script's log should hold too."""
        self.clear()
        if not self.quiet:
            print(text, file=self.stream or sys.stderr, flush=True)

    def say(self, text: str) -> None:
        self.clear()
        if self.stream:
            print(text, file=self.stream, flush=True)
