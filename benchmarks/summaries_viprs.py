"""VIPRS's weights for standardised variants, by its defaults. It runs in its own interpreter."""

import sys
import tempfile

import magenpy
import numpy as np
import pandas as pd
from viprs import VIPRS


def main(statistics: str, panel: str, out: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        pd.read_csv(statistics).to_csv(table := f"{folder}/trait.tsv", sep="\t", index=False)
        data = magenpy.GWADataLoader(
            bed_files=panel, sumstats_files=table, sumstats_format="magenpy", temp_dir=folder
        )
        edges = 1 + 2500 * np.arange(0, data.m + 250, 250, np.int32)  # of 250 variants each
        data.compute_ld("block", output_dir=folder, ld_blocks=np.c_[edges[:-1], edges[1:]])
        VIPRS(data).fit().to_table().to_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
