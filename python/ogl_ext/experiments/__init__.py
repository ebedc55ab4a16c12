"""The experiments of Lee and Xing's paper, on embedded data or on yours."""

from ._run import run

__all__ = ["run"]
