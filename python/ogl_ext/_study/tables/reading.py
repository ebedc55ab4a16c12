"""From a table of results to a z for each of its rows."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..._base import Array, FilePath, Floats, checks, is_path, notes
from ..._base.pickling import Public
from ..._io import streams
from ..._io.rows import Dialect
from ..._io.tabular import columns
from ..._io.tabular.results import magma_roles, read_results, result_roles
from ..genes.tails import TINY

_OF_P_VALUES = re.compile(r"(?i)(?<![a-z])p[._ -]?(val|value|vals)?(?![a-z])")
_OF_NORMAL_SCORES = re.compile(r"(?i)(?<![a-z])(stat|z|zscore|wald)(?![a-z])")
_MEDIAN_SIZE = 0.6745  # of a standard normal


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scores(Public):
    """What `read_scores` returns, for `pathways`. It has an entry for each row with a result.

    Attributes
    ----------
    z : array
        A normal score: the z that has the row's p-value and the sign of its effect. A bare ranking
        is only scaled, and MAGMA's z is one-sided.
    effects : array
        The fold changes as the table has them, or NaN.
    notes : list of str
        Which columns were used, and every warning.
    """

    z: Floats
    effects: Floats
    _name: str
    _genes: dict[str, Array]  # each column that may name them, by its heading
    _means: Floats  # NaN if it has none
    _adjusted_p: Floats  # likewise
    _comparisons: Array | None  # of each row, if a column names them
    _is_signed: bool
    _has_scale: bool
    _effect_name: str
    _sites: (
        dict[str, Array] | None
    )  # for MAGMA: the fields of `Sites`, and the independent variants
    _notes: list[tuple[notes.Kind, str]]

    @property
    def notes(self) -> list[str]:
        return [text for _, text in self._notes]

    def __repr__(self) -> str:
        return f"<Scores: {len(self.z)} rows of {self._name}>"


def _as_frame(table: Any, dialect: Dialect) -> tuple[pd.DataFrame, str]:
    """Return the table, with any index as its first columns, and a name for it."""
    if is_path(table):
        name = Path(table).name
        end = name.lower().rfind(streams.suffix(table))
        return read_results(table, dialect), name[:end] or name
    table = table.to_pandas() if hasattr(table, "to_pandas") else table
    if not isinstance(table, pd.Series | pd.DataFrame):
        raise ValueError(
            f"the scores must be a file, a DataFrame or a Series, not {type(table).__name__}"
        )
    frame = table.to_frame("ranking") if isinstance(table, pd.Series) else table
    if not columns.is_default_index(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return columns.with_row_numbers(frame, "the scores"), "scores"


class _Columns:
    """The numeric columns of a table, by their roles."""

    def __init__(self, frame: pd.DataFrame, source: FilePath, chosen: str | None) -> None:
        self.frame, self.source, self.roles = frame, source, result_roles([*frame])
        self.of_magma = magma_roles([*frame], source)
        if self.of_magma:
            self.roles = self.of_magma | (
                {} if chosen is None else {"statistic": columns.find([*frame], chosen, source)}
            )
        elif chosen is not None:
            self._choose(columns.find([*frame], chosen, source))
        elif not self.roles.keys() & {"statistic", "p"}:
            if frame.shape[1] != 2 or "adjusted p" in self.roles:
                raise ValueError(
                    f"{source} has the columns {checks.examples(frame, 12)}, of which none is "
                    "named like a statistic or a raw p-value: give --score-column"
                )
            self.roles["statistic"] = 1

    def _choose(self, place: int) -> None:
        """A column that the header does not explain is used alone, but for a p-value's sign."""
        if place in (self.roles.get("statistic"), self.roles.get("p")):
            return
        if place == self.roles.get("adjusted p"):
            raise ValueError("--score-column takes the raw p-values, and not the adjusted ones")
        is_p = _OF_P_VALUES.search(self.frame.columns[place]) and self._is_within_unit(place)
        for role in ("statistic", "p", "adjusted p"):
            self.roles.pop(role, None)
        self.roles["p" if is_p else "statistic"] = place

    def _is_within_unit(self, place: int) -> bool:
        return not (np.abs(columns.values(self.frame.iloc[:, place]) - 0.5) > 0.5).any()

    def heading(self, role: str) -> str:
        return str(self.frame.columns[self.roles[role]]) if role in self.roles else ""

    def __call__(self, role: str) -> Floats:
        if role not in self.roles:
            return np.full(len(self.frame), np.nan)
        column = self.frame.iloc[:, self.roles[role]]
        values = columns.values(column)
        for row in np.flatnonzero(np.isinf(values)).tolist():
            word = str(column.iloc[row]).strip().lower()
            if word.lstrip("+-") == "inf":  # as a fold change from 0 is
                values[row] = float(word)
            elif word.startswith("<") and role.endswith("p"):
                values[row] = 0
            else:
                raise columns.fault(column, row, columns.NOT_A_NUMBER)
        if role.endswith("p"):
            for row in np.flatnonzero((values < 0) | (values > 1))[:1]:
                raise columns.fault(column, row, "is no p-value. Give --score-column")
        return values


def _with_infinities_capped(values: Floats) -> Floats:
    most = np.abs(values[np.isfinite(values)]).max(initial=1)
    return np.clip(values, -most, most)


def _sizes_of_p_values(p: Floats, statistics: Floats) -> Floats:
    """Return the |z| of each. A p-value of 0 is beyond all others, as far as a statistic shows."""
    sizes = np.where(p == 0, np.nan, np.abs(ndtri(np.maximum(p, TINY) / 2)))
    if not (p == 0).any() or np.isnan(sizes).all():
        return sizes
    k = np.nanargmax(sizes)
    ratios = np.abs(statistics / statistics[k]) if abs(statistics[k]) > 0 else np.ones(len(p))
    return np.where(p == 0, sizes[k] * np.sqrt(np.fmax(ratios, 1)), sizes)


def _normal_scores(read: _Columns) -> tuple[Floats, bool, bool]:
    """Return each row's z, whether those have a sign, and whether they have a scale."""
    statistics, effects = _with_infinities_capped(read("statistic")), read("effect")
    has_signs = bool((statistics < 0).any())
    if "p" in read.roles:
        signing = "statistic" if has_signs or "effect" not in read.roles else "effect"
        signs = np.sign(statistics if signing == "statistic" else np.nan_to_num(effects))
        is_signed, sizes = (
            has_signs or signing == "effect",
            _sizes_of_p_values(read("p"), statistics),
        )
        how = f"with the sign of {read.heading(signing)}" if is_signed else "and have no sign"
        notes.guess(f"scores: they come from {read.heading('p')}, {how}")
        return sizes * (signs if is_signed else 1), is_signed, True
    if not has_signs and np.isfinite(statistics).any():
        raise ValueError(
            f"in {read.source}, {read.heading('statistic')} is never negative, so it shows no "
            "direction. Give a signed statistic of all genes, or a table with their p-values"
        )
    notes.guess(f"scores: they come from {read.heading('statistic')}")
    if _OF_NORMAL_SCORES.search(read.heading("statistic")):
        return statistics, True, True
    sizes = np.abs(statistics[np.abs(statistics) > 0])
    return statistics * _MEDIAN_SIZE / (np.median(sizes) if len(sizes) else 1), True, False


def _linked_scores(read: _Columns) -> Floats:
    """Return MAGMA's z, or that of a chosen p-value. A gene that has no place has none."""
    z = read("statistic")
    if _OF_P_VALUES.match(read.heading("statistic")):
        z = -ndtri(np.clip(z, TINY, 1 - 1e-16))
    notes.guess(f"scores: they come from {read.heading('statistic')}, for MAGMA's linked genes")
    is_placed = np.isfinite(read("start") + read("end") + read("variants"))
    return np.where(is_placed, _with_infinities_capped(z), np.nan)


def _sites(read: _Columns, kept: Array) -> dict[str, Array]:
    labels = np.array(columns.text(read.frame.iloc[:, read.roles["chromosome"]]))[kept]
    starts, ends, counts = (read(it)[kept].astype(np.int64) for it in ("start", "end", "variants"))
    return {
        "chromosomes": labels,
        "starts": starts,
        "ends": ends,
        "n_variants": counts,
        "independent_variants": np.nan_to_num(read("independent")[kept], nan=1),
    }


def _means(read: _Columns) -> Floats:
    if "mean" in read.roles:
        return read("mean")
    return read("share") + np.nan_to_num(read("other share"))


def _has_fractions(column: pd.Series) -> bool:
    values = columns.values(column)
    return bool(2 * np.sum(np.floor(values) < values) > np.sum(~np.isnan(values)))


def scores_in(table: Any, column: str | None, dialect: Dialect) -> Scores:
    with notes.collected() as made:
        frame, name = _as_frame(table, dialect)
        source = table if is_path(table) else "the table of scores"
        read = _Columns(frame, source, column)
        z, is_signed, has_scale = (
            (_linked_scores(read), False, True) if read.of_magma else _normal_scores(read)
        )
        kept, places = np.isfinite(z), {*read.roles.values()}
        if not kept.all():
            notes.fact(f"rows: {np.sum(~kept)} of {len(z)} have no result, and are left out")
        if "share" in read.roles or read.heading("statistic") == "scores":
            notes.caution(
                "Seurat and scanpy take each cell for an independent sample, so their p-values are "
                "far too small, and the list may only reflect the donors. With several donors, "
                "give the cells themselves to --data, with --pseudobulk"
            )
    free = (j for j in range(frame.shape[1]) if j not in places)
    cells = {j: frame.iloc[:, j] for j in free}
    naming = {j: it for j, it in cells.items() if not _has_fractions(it)}
    if not naming:
        raise ValueError(
            f"{source} has no column that names the genes: it has {checks.examples(frame, 12)}"
        )
    of_rows = read.roles.get("comparison")
    heading = read.heading("effect")
    return Scores(
        z=z[kept],
        effects=np.where(np.isinf(effects := read("effect")), np.nan, effects)[kept],
        _name=name,
        _genes={
            f"column {j + 1}, {it.name!r}": np.array(columns.text(it), object)[kept]
            for j, it in naming.items()
        },
        _means=_means(read)[kept],
        _adjusted_p=read("adjusted p")[kept],
        _comparisons=None
        if of_rows is None
        else np.array(columns.text(frame.iloc[:, of_rows]))[kept],
        _is_signed=is_signed,
        _has_scale=has_scale,
        _effect_name=heading if heading in ("avg_logFC", "avg_diff") else "log₂ fold change",
        _sites=_sites(read, kept) if read.of_magma else None,
        _notes=[(note.kind, note.text) for note in made],
    )
