"""The repeats of each case, brought together."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .._base import Floats
from ._protocol import Record


@dataclass(frozen=True)
class Case:
    study: str
    data: str
    structure: str
    records: list[Record]

    @property
    def methods(self) -> list[str]:
        return ["none", *self.screened]

    @property
    def screened(self) -> list[str]:
        return [method for method in self.records[0]["methods"] if method != "none"]

    def ratios(self, method: str) -> Floats:
        """Return a method's rejection ratios, as (repeats, steps)."""
        return np.array([record["methods"][method]["ratios"] for record in self.records])

    def seconds(self, method: str) -> tuple[float, float]:
        """The mean time in screening, and in solving."""
        times = [record["methods"][method] for record in self.records]
        screen, solve = np.mean([[t["screen_seconds"], t["solve_seconds"]] for t in times], axis=0)
        return float(screen), float(solve)

    def speed_up(self, method: str) -> float:
        return sum(self.seconds("none")) / sum(self.seconds(method))

    @property
    def empty_models(self) -> float:
        return float(np.mean([record["empty_models"] for record in self.records]))


def summarise(records: list[Record]) -> list[Case]:
    cases = defaultdict(list)
    for record in records:
        cases[record["study"], record["data"], record["structure"]].append(record)
    return [Case(*key, repeats) for key, repeats in cases.items()]
