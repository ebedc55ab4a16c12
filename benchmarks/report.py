"""The table and the plot."""

from dataclasses import dataclass
from pathlib import Path

from ogl_ext._report.plots import new_figure
from ogl_ext.experiments._report import hardware


@dataclass
class Row:
    work: str
    against: str
    detail: str  # the two measurements
    value: float
    least: float | None = None  # the target
    most: float | None = None
    lower_bound: bool = False
    unit: str = "×"

    def markdown(self) -> str:
        target = verdict = ""
        if self.least is not None:
            target = f"≥ {self.least:g}{self.unit}"
            verdict = "met" if self.value >= self.least else "**missed**"
            verdict = "not shown" if self.lower_bound and verdict != "met" else verdict
        elif self.most is not None:
            target = f"≤ {self.most:g}{self.unit}"
            verdict = "met" if self.value <= self.most else "**missed**"
        digits = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        result = f"{'> ' * self.lower_bound}{digits}{self.unit}"
        return f"| {self.work} | {self.against} | {self.detail} | {result} | {target} | {verdict} |"


def write(rows: list[Row], out: Path) -> None:
    header = ["| Work | Against | Measured | Result | Target | |", "|---" * 6 + "|"]
    lines = [hardware(), "", *header, *(row.markdown() for row in rows)]
    (out / "table.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    peers = ("none", "SPAMS", "copt", "cvxpy", "adelie", "skglm", "celer")
    races = [row for row in rows if row.against.startswith(peers) and row.least and row.detail]
    figure = new_figure(8, 0.24 * len(races) + 1)
    ax = figure.subplots()
    labels = [f"{row.work} vs {row.against}" for row in races]
    bars = ax.barh(labels, [row.value - 1 for row in races], left=1, color="#56B4E9", log=True)
    texts = [f"{'>' * row.lower_bound}{row.value:.{int(row.value < 10)}f}×" for row in races]
    ax.bar_label(bars, texts, padding=2, fontsize="x-small")
    ax.axvline(1, color="black", linewidth=0.8)
    ax.set(xlabel="their time / ours, at equal accuracy", ylim=(len(races) - 0.4, -0.6))
    ax.set_xlim(0.2, 3 * ax.get_xlim()[1])
    ax.tick_params(axis="y", labelsize="small")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(out / "benchmark.png", dpi=130)
