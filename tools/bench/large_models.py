"""How the build and a run grow with the size of a model."""

import os
import random
import subprocess
from functools import partial
from pathlib import Path

from report import heading, ratios, row
from whole_runs import Bench, Run

from parasde.timing import BLOCK

MODELS = Path(__file__).parent / "models"
# The rate and the changes of a reaction among the species a, b and c.
LAWS = (
    ("{k} * {a}", "{a} = -1, {b} = 1"),
    ("{k} * {a} * {b} / 1000", "{a} = -1, {b} = -1, {c} = 1"),
    ("{k} * {a}", "{a} = -1, {b} = 1, {c} = 1"),
    ("1000 * {k} * {a} / (500 + {a})", "{a} = -1, {b} = 1"),
)
FIELD_CASE = {"time.end": 32, "time.slices": 16, "ensemble.particles": 8192}
LORENZ_CASE: dict[str, object] = {"time.end": 1000, "time.slices": 100, "ensemble.particles": 512}
LORENZ_CASE |= {"time.step": 0.001, "time.scheme": "order2"}


def field(points: int) -> str:
    return (MODELS / "field.toml").read_text().replace("i = 64", f"i = {points}")


def network(reactions: int) -> str:
    """Wired at random, with a species for every three reactions."""
    chance, names = random.Random(1), [f"s{i}" for i in range(reactions // 3)]
    lines = [f"variables.{name}.initial = 1000" for name in names]
    for index in range(reactions):
        a = names[index % len(names)]
        b, c = chance.sample([name for name in names if name != a], 2)
        rate, change = (x.format(k=f"k{index}", a=a, b=b, c=c) for x in LAWS[index % len(LAWS)])
        lines.append(f"parameters.k{index} = {chance.uniform(0.5, 2):.3f}")
        lines.append(f'reactions.r{index} = {{ rate = "{rate}", change = {{ {change} }} }}')
    return "\n".join(lines)


def built(build: Path, name: str, text: str) -> tuple[Path, float]:
    """The model, and the processor's seconds for it."""
    source, model = (build / f"bench/{name}{end}" for end in (".toml", ".so"))
    source.parent.mkdir(exist_ok=True)
    source.write_text(text)
    before = sum(os.times()[2:4])
    subprocess.run([build / "parasde-tools", "model", source], check=True, capture_output=True)
    return model, sum(os.times()[2:4]) - before


def _fine_seconds(runs: list[Run]) -> list[float]:
    return [float(run.timing.fine.sum()) for run in runs]


def project_lorenz(bench: Bench) -> None:
    """`reference` is given `run`'s set-up and output, and a rank for each block of particles."""
    heading("Projection from the timers: lorenz96 in 100 slices to time 1,000, with 512 particles")
    run = bench.run(LORENZ_CASE | {"model.name": bench.build / "bench/lorenz96.so"})
    timing, blocks = run.timing, 512 // BLOCK
    projected, steps = timing.projection(100 * blocks, median=True), timing.serial / blocks
    reference = timing.projection(blocks).setup + steps + timing.output
    row("work", [timing.work], "", f"{run.spans} spans")
    row(f"reference on {blocks} ranks", [reference], "s", f"its steps take {steps:.3g} s")
    row(f"run on {100 * blocks} ranks", [projected.total], "s")
    row("speed-up", [reference / projected.total], "x")
    row("speed-up of the steps alone", [steps / projected.fine], "x")
    print(f"    {projected}")


def measure(bench: Bench) -> None:
    heading("Large models: the processor time of the build")
    texts = {"200 oscillators, all to all": (MODELS / "oscillators.toml").read_text()}
    texts |= {f"a field of {size:,}": field(size) for size in (1000, 10_000)}
    texts |= {f"{size:,} reactions": network(size) for size in (100, 1000)}
    models = []
    for index, (label, text) in enumerate(texts.items()):
        model, seconds = built(bench.build, f"large{index}", text)
        models.append({"model.name": model, "time.scheme": "order2", "time.slices": 1})
        row(label, [seconds], "s")

    heading("Ten times the size, under reference with order2")
    for label, pair, case in (
        ("points", models[1:3], {"time.end": 2, "time.step": 0.001, "ensemble.particles": 256}),
        ("reactions", models[3:], {"time.end": 2, "time.step": 0.001, "ensemble.particles": 1024}),
    ):
        small, large = bench.interleaved(*(partial(bench.run, x | case, "reference") for x in pair))
        row(f"{label}: time", ratios([r.total for r in large], [r.total for r in small]), "x")
        row(f"{label}: the steps alone", ratios(_fine_seconds(large), _fine_seconds(small)), "x")
        peaks = ratios([r.peak_bytes for r in large], [r.peak_bytes for r in small])
        row(f"{label}: memory", peaks, "x")
