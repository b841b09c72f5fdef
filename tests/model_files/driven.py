"""Calls a generated model's stops, events, observables and reactions, by way of drive.c."""

import ctypes as c
import os
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from compiled import KERNELS, LANES, SERIAL, Model, aligned, usable_kernels
from harness import ROOT

from parasde.model.build import FLAGS, compile_generated
from parasde.model.emit.model import generate

SOURCES = "base/elimination.c models/sparse.c "
SOURCES += "models/events.c models/touches.c models/firing.c models/system.c "
SOURCES += "models/interface.c base/error.c"


@cache
def driver():
    with TemporaryDirectory() as folder:
        sources = [
            Path(__file__).with_name("drive.c"),
            *(ROOT / "src" / x for x in SOURCES.split()),
        ]
        options = [*FLAGS.split(), "-O1", f"-I{ROOT / 'include'}", f"-I{ROOT / 'src'}"]
        command = [os.environ.get("CC", "cc").split()[0], *options, *sources, "-lm"]
        subprocess.run([*command, "-o", f"{folder}/drive.so"], check=True, timeout=120)
        return c.CDLL(f"{folder}/drive.so")


def pointer(array):
    return array.ctypes.data_as(c.c_void_p)


class Driven(Model):
    def __init__(self, system, folder):
        path = Path(folder, f"model{next(SERIAL)}.so")
        compile_generated(generate(system, "m", ""), path)
        super().__init__(path)
        self.system = system

    def start(self):
        return aligned([[float(x.initial)] * LANES for x in self.variables.values()], float)

    def steps(self, state, step, first, count, random, kernel=None, **changes):
        isa = list(KERNELS).index(kernel or usable_kernels()[-1])
        shape = (count, driver().normal_rows(c.byref(self.raw)), LANES)
        normal = aligned(random.standard_normal(shape, np.float32), np.float32)
        parameters = np.array(list((self.parameters | changes).values()), float)
        message = c.create_string_buffer(1024)
        head = (c.byref(self.raw), pointer(parameters), isa, c.c_double(step), first, count)
        if driver().drive(*head, pointer(normal), pointer(state), message):
            raise RuntimeError(message.value.decode())

    def run(self, end, step, blocks=1, **options):
        """Each variable's values at the end."""
        random, states = np.random.default_rng(1), [self.start() for _ in range(blocks)]
        for state in states:
            self.steps(state, step, 0, round(end / step), random, **options)
        return dict(zip(self.variables, np.hstack(states), strict=True))

    def tables(self, time, state, kernel="portable", **changes):
        """The observables and the rates [..., lane], and the changes [reaction, variable]."""
        counts = len(self.system.observables), len(self.system.jumps)
        found = [aligned(np.zeros((count, LANES)), float) for count in counts]
        found.append(np.zeros((counts[1], len(self.variables))))
        given = [aligned(np.broadcast_to(time, LANES), float), aligned(state, float)]
        constants, isa = self.constants(**changes), list(KERNELS).index(kernel)
        driver().tabulate(c.byref(self.raw), pointer(constants), isa, *map(pointer, given + found))
        return found
