"""Draws wells.png from two results of the default case: wells.py PAPER.h5 WELLS.h5"""

import sys
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np

HERE = Path(__file__).resolve().parent
COUNTS = HERE.parents[1] / "tests/data/chemical-eps0.025-counts.csv"


def errors(path: str) -> np.ndarray:
    with h5py.File(path) as result:
        difference = result["histogram"][()] - np.loadtxt(COUNTS, delimiter=",") / 1e6
        return np.sqrt(result.attrs["particles"]) * abs(difference.cumsum(axis=2)).max(axis=(1, 2))


figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
axes.semilogy(errors(sys.argv[1]), "s-", color="#D55E00", label="the paper's method")
axes.semilogy(errors(sys.argv[2]), "o-", color="#0072B2", label="one histogram for each well")
axes.axhspan(1, 3.5, color="0.9", label="sampling floor")
axes.set(xlabel="iteration", ylabel="error D", xticks=range(0, 21, 2), ylim=(1, 400))
axes.legend()
figure.savefig(HERE / "wells.png", dpi=110)
