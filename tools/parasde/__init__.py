"""Reads the results of parasde. It needs neither MPI nor the program."""

from parasde.comparison import Comparison, compare
from parasde.errors import UserError
from parasde.result import Ensemble, Result, Wells, open
from parasde.storage import LazyArray
from parasde.study import Study, read_study
from parasde.timing import Projection, Timing

__all__ = [
    "Comparison",
    "Ensemble",
    "LazyArray",
    "Projection",
    "Result",
    "Study",
    "Timing",
    "UserError",
    "Wells",
    "compare",
    "open",
    "read_study",
]
__version__ = "0.1.0"
