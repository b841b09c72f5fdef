"""Reads the results of parasde. It needs neither MPI nor the program."""

from parasde.errors import UserError

__all__ = ["UserError"]
__version__ = "0.1.0"
