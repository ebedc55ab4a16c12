"""Plots and tables."""

from . import plots as plots  # importing it gives the results their `plot` methods
