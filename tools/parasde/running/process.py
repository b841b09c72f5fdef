"""Follows one run of the program through the events that it prints under --json."""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parasde.columns import OMISSION
from parasde.errors import RunError, UserError
from parasde.running.cache import ORIGIN
from parasde.running.launch import Launch
from parasde.running.progress import Display, Progress

FINISHED, BAD_INPUT, NOT_CONVERGED, STOPPED = 0, 2, 3, 75
PR_SET_PDEATHSIG = 1
PATIENCE = 5  # seconds between SIGTERM and SIGKILL
KEPT_LINES = 20
TOOLS_ERROR = "parasde-tools: error: "


def ending_with_this_process() -> Callable[[], object] | None:
    """A notebook's kernel may be killed, and the run should not outlive it."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM), 0, 0, 0)


def in_python_terms(message: str) -> str:
    for flag in "overwrite", "resume":
        message = message.replace(f" --{flag}", f" {flag}=True")
    return message.removeprefix("--set ")


def read_event(line: str) -> dict[str, Any] | None:
    """A launcher may put a rank's label in front, and prints lines of its own."""
    start = line.find('{"event":')
    with contextlib.suppress(ValueError):
        if start >= 0:
            return dict(json.loads(line[start:]))
    return None


@dataclass
class Run:
    launch: Launch
    arguments: Sequence[str]
    output: Path
    kept: bool  # the output is the user's, so a checkpoint is worth waiting for
    display: Display
    points: int = 1  # of lists, whose progress is told point by point

    warnings: list[str] = field(default_factory=list)
    ending: dict[str, Any] | None = None
    has_result: bool = True
    other_lines: deque[str] = field(default_factory=lambda: deque(maxlen=KEPT_LINES))

    def progress(self, event: dict[str, Any]) -> Progress:
        stage, share = event["stage"], event["share"]
        if "answer" in event:
            return Progress(stage, share, 1, 1, event["answer"], event["value"], event["estimate"])
        done = min(int(share * self.points + 1e-3), self.points - 1)
        return Progress(stage, min(max(share * self.points - done, 0), 1), done + 1, self.points)

    def hear(self, line: str) -> None:
        """A launcher's line, or one from the tools that the program calls on."""
        if ORIGIN.match(line) or OMISSION.search(line):
            self.display.inform(line)
        elif line.startswith("notice: "):
            self.warnings.append(line.removeprefix("notice: "))
        else:
            self.other_lines.append(line)

    def follow(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdout
        for line in process.stdout:
            event = read_event(line)
            if event is None:
                self.hear(line.rstrip())
            elif event["event"] == "progress":
                self.display.show(self.progress(event))
            elif event["event"] == "notice":
                self.display.say(event["text"])
            elif event["event"] == "warning":
                self.warnings.append(in_python_terms(event["text"]))
            elif event["event"] == "no_result":
                self.has_result = False
            elif event["event"] == "end":
                self.ending = event
        process.wait()

    def checkpoint(self, process: "subprocess.Popen[str]") -> None:
        self.display.say("Stopping with a checkpoint. Interrupt again to do without.")
        process.send_signal(signal.SIGUSR1)
        self.follow(process)
        if self.ending and self.ending["status"] == STOPPED:
            self.display.say(in_python_terms(self.ending["text"]))

    def abandon(self, process: "subprocess.Popen[str]") -> None:
        """A launcher is given time to end its ranks."""
        try:
            if len(self.launch.command) > 1:
                process.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(PATIENCE)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)

    def judge(self, returned: int) -> None:
        """The program's own word comes before its launcher's, which may lose the status."""
        if self.ending is None:
            how = f"by signal {-returned}" if returned < 0 else f"with status {returned}"
            heading = f"{os.path.basename(self.launch.command[0])} ended {how}, and left no result"
            raise RunError("\n".join([heading, *filter(None, self.other_lines)]))
        status, message = self.ending["status"], in_python_terms(self.ending["text"])
        if status == NOT_CONVERGED and self.has_result:
            self.warnings.append(message)
        elif status != FINISHED:
            causes = [x.removeprefix(TOOLS_ERROR) for x in self.other_lines if TOOLS_ERROR in x]
            raise (UserError if status == BAD_INPUT else RunError)("\n".join([*causes, message]))

    def complete(self) -> None:
        """Returns once the result is written. It leaves no process behind, however it ends."""
        with subprocess.Popen(
            [*self.launch.command, *self.arguments, "--json", f"--output={self.output}"],
            env=self.launch.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,  # Ctrl-C is for this process to pass on
            preexec_fn=ending_with_this_process(),
        ) as process:
            try:
                self.follow(process)
            except KeyboardInterrupt:
                if self.kept:
                    self.checkpoint(process)
                raise
            finally:
                self.abandon(process)
                self.display.clear()
        self.judge(process.returncode)
