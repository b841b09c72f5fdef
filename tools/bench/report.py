"""Taking and printing repeated measurements."""

import argparse
import os
import resource
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median


def start_race(about: str | None) -> argparse.Namespace:
    """Reads the options of a race against peers, and gives everyone one thread."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("build", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    os.environ["OMP_NUM_THREADS"] = "1"
    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # GillesPy2 calls scons
    return parser.parse_args()


def processor_seconds() -> float:
    """Of this process and its children, so that parasde's includes its start and its output."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def row(label: str, values: Sequence[float], unit: str = "", remark: str = "") -> None:
    """The median, then the least and the most."""
    spread = f"({min(values):.3g} to {max(values):.3g})"
    print(
        f"  {label:<52}{median(values):>8.3g} {unit:<3}{spread:<21} {remark}".rstrip(), flush=True
    )


def ratios(above: Sequence[float], below: Sequence[float], factor: float = 1) -> list[float]:
    """Within each round, where the machine's load is most alike."""
    return [factor * a / b for a, b in zip(above, below, strict=True)]
