"""What to do with a folder that is given in place of a file."""

from pathlib import Path

from .._base import FilePath, checks

# By the files that show whose folder it is.
_ADVICE = {
    ("*matrix.mtx*", "*/*matrix.mtx*", "*feature_bc_matrix.h5"): (
        "of 10x Genomics files. Read it by scanpy's read_10x_mtx, add each cell's donor and "
        "treatment to obs, and save it as .h5ad"
    ),
    ("quant.sf*", "*/quant.sf*", "abundance.tsv", "*/abundance.tsv"): (
        "of Salmon's or kallisto's results. Add the transcripts up by gene with tximport or "
        "pytximport, and save the table of counts as CSV"
    ),
    ("weights.db",): (
        "of a scan, which has a model for each gene. To predict with those, give its weights.db to "
        "PrediXcan; weights.csv has the same as a table"
    ),
    (
        ".zgroup",
        "zarr.json",
    ): "in Zarr's format. Read it by anndata.read_zarr, and save it as .h5ad",
}


def refuse_folder(path: FilePath, wanted: str = "a file") -> None:
    if not (folder := Path(path)).is_dir():
        return
    for patterns, advice in _ADVICE.items():
        if any(next(folder.glob(pattern), None) for pattern in patterns):
            raise ValueError(f"{path} is a folder {advice}")
    names = sorted(it.name for it in folder.iterdir())
    contents = f"It holds {checks.examples(names, 8)}" if names else "It is empty"
    raise ValueError(f"{path} is a folder, where {wanted} is needed. {contents}")
