"""Reading tables. As a program it does one reading, so that the peak memory is its own."""

import gzip
import json
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from report import Row
from scale import megabytes

_DISTINCT = 50  # rows of numbers, which a file repeats


def _write(file: Path, rows: int, cols: int) -> None:
    values = np.random.default_rng(0).normal(8, 2, (_DISTINCT, cols))
    lines = [",".join(f"{value:.6f}" for value in row) for row in values.tolist()]
    with file.open("w") as text:
        text.write("".join(f",c{j}" for j in range(cols)) + "\n")
        text.writelines(f"r{i},{lines[i % _DISTINCT]}\n" for i in range(rows))


def _read(who: str, file: str, genes_in: str) -> dict[str, float]:
    import pandas as pd

    from ogl_ext._io.rows import Dialect
    from ogl_ext._study.inputs.hints import Hints
    from ogl_ext._study.inputs.opening import read_dataset

    before, start, size = megabytes("VmRSS"), time.perf_counter(), 0
    if who == "pandas":
        size = pd.read_csv(file, index_col=0).size
    else:
        with suppress(MemoryError):
            found = read_dataset(file, Dialect(), Hints(genes_in))
            kept = np.arange(len(found)) > 0  # a sample is dropped, which costs a copy
            size = found.numbers(found.features_but([]), kept, "a fault").size
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "added": megabytes("VmHWM") - before, "size": 8e-6 * size}


def _best(repeats: int, *words: object) -> dict[str, float]:
    command = [sys.executable, __file__, *map(str, words)]
    runs = (json.loads(subprocess.check_output(command)) for _ in range(repeats))
    return min(runs, key=lambda run: run["seconds"])


def tables(a: Namespace) -> Iterator[Row]:
    """Reading a CSV file"""
    file, found = a.scratch / "table.csv", []
    for rows, cols, side in (
        (2000, 20_000, "columns"),
        (20_000, 2000, "rows"),
        (20_000, 20_000, "columns"),
    ):
        _write(file, rows, cols)
        work, small = f"{rows:,} × {cols:,}, genes in {side}", rows * cols < 10**8
        found.append(ours := _best(3 if small else 1, "ours", file, side))
        if small:
            theirs = _best(3, "pandas", file, side)["seconds"]
            detail = f"{theirs:.3g} s, {ours['seconds']:.3g} s"
            yield Row(
                work, "`pandas.read_csv`: its time over ours", detail, theirs / ours["seconds"]
            )
        detail = f"{ours['added']:,.0f} MB, {ours['size']:,.0f} MB"
        yield Row(
            work, "peak memory over the float64 numbers", detail, ours["added"] / ours["size"]
        )
    large, usual = found[-1]["seconds"], found[0]["seconds"]
    yield Row(work, "the time of a tenth of it", f"{large:.3g} s, {usual:.3g} s", large / usual)
    file.write_bytes(gzip.compress(b"a,b\n") + gzip.compress(b"1,2\n" * 2**24) * 1500)
    refused = _best(1, "ours", file, "columns")
    yield Row(
        "100 GB, gzipped",
        "until it is refused",
        f"{refused['added']:.0f} MB",
        refused["seconds"],
        unit=" s",
    )
    file.unlink()


SECTIONS = (tables,)

if __name__ == "__main__":
    print(json.dumps(_read(*sys.argv[1:])))
