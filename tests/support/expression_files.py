"""A small table of counts, as each program writes it."""

import numpy as np
import pandas as pd

RNG = np.random.default_rng(0)
PEOPLE, GENES = [f"s{i}" for i in range(30)], [f"G{j}" for j in range(8)]
COUNTS = pd.DataFrame(RNG.negative_binomial(1, 0.05, (30, 8)), PEOPLE, GENES)
Y = (0.2 * COUNTS["G1"] - 0.1 * COUNTS["G4"] + RNG.normal(size=30)).round(3).rename("y")
ROWS = COUNTS.T


def tabs(frame, **options):
    return frame.to_csv(sep="\t", **options)


def beside(**columns):
    return pd.concat([pd.DataFrame(columns, GENES), ROWS], axis=1)


def quoted(*cells):
    return "\t".join([cells[0], *(f'"{cell}"' for cell in cells[1:])]) + "\n"


GCT = "#1.2\n8\t30\n" + tabs(beside(Description="na"), index_label="Name")
GCT_3 = "#1.3\n8\t30\t2\t1\n" + tabs(
    beside(entrez=range(8), note="a, b"), index_label="id"
).replace("\n", "\n" + "\t".join(["y", "na", "na", *map(str, Y)]) + "\n", 1)
GEO = (
    '!Series_title\t"A 5" plate"\n\n'
    + quoted("!Sample_title", *(f"patient {i}" for i in range(30)))
    + quoted("!Sample_characteristics_ch1", f"y: {Y.iloc[0]}", *["site: a"] * 29)
    + quoted("!Sample_characteristics_ch1", "", *(f"y: {y}" for y in Y.iloc[1:]))
    + "!series_matrix_table_begin\n"
    + tabs(ROWS, index_label="ID_REF", quoting=2)
    + "!series_matrix_table_end\n"
)
PLACES = {"Chr": "1;1", "Start": "5;90", "End": "20;99", "Strand": "+;+", "Length": 26}
BAMS = beside(**PLACES).rename(columns={s: f"/runs/{s}_Aligned.out.bam" for s in PEOPLE})
TALLIES = pd.DataFrame([Y], ["__no_feature"])
TEXTS = {
    "samples in rows": COUNTS.to_csv(),
    "genes in rows": tabs(ROWS, index_label="gene"),
    "genes last": tabs(ROWS.assign(name=GENES), index=False),
    "genes second": tabs(ROWS.assign(gene=GENES)[["s0", "gene", *PEOPLE[1:]]], index=False),
    "from R": ROWS.to_csv(sep=" ", index_label=False, quoting=2),
    "decimal commas": (ROWS * 1.0).to_csv(sep=";", decimal=","),
    "row numbers": ROWS.rename_axis("symbol").reset_index().to_csv(),
    "annotated": tabs(beside(Entrez_Gene_Id=range(8), biotype="coding"), index_label="Hugo_Symbol"),
    "HTSeq": tabs(pd.concat([ROWS, TALLIES])),
    "GCT": GCT,
    "GCT from a spreadsheet": GCT.replace("#1.2", "#1.2\t\t").replace("\t30\n", "\t30\t\t\n", 1),
    "GCT 1.3": GCT_3,
    "GEO": GEO,
    "featureCounts": '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "x.gtf" \n'
    + tabs(BAMS, index_label="Geneid"),
}
