"""The table and the plot."""

from dataclasses import dataclass
from pathlib import Path

from ogl_ext._base.plots import new_figure
from ogl_ext.experiments._report import hardware


@dataclass
class Row:
    work: str
    against: str
    detail: str  # the two measurements
    value: float
    lower_bound: bool = False
    unit: str = "×"

    def markdown(self) -> str:
        digits = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        result = f"{'> ' * self.lower_bound}{digits}{self.unit}"
        return f"| {self.work} | {self.against} | {self.detail} | {result} |"


def write(sections: dict[str, list[Row]], out: Path) -> None:
    lines = [hardware()]
    for heading, rows in sections.items():
        lines += [
            "",
            f"### {heading}",
            "",
            "| Work | Against | Measured | Result |",
            "|---" * 4 + "|",
        ]
        lines += [row.markdown() for row in rows]
    (out / "table.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    peers = ("SPAMS", "copt", "cvxpy", "adelie", "skglm", "celer", "glmnet", "LassoCV")
    races = [row for rows in sections.values() for row in rows if row.against.startswith(peers)]
    if not races:
        return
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
