"""A model of genotypes as a scoring file of the PGS Catalog, in its format 2.0."""

import gzip

import numpy as np

from .._base.chromosomes import chromosome_key
from .._base.output import encoded
from .._data.variants import RS_ID, Variant
from .._fit.result import details
from .._study.result import Result

_COLUMNS = "rsID", "chr_name", "chr_position", "effect_allele", "other_allele", "effect_weight"


def _in_header(text: str) -> str:
    return " ".join(text.replace("=", " ").split())


def scoring_file(result: Result) -> bytes | None:
    """Write the weights for the PGS Catalog, if the model has variants and one output."""
    known = details(result.model.path)
    identity = known.identity
    if (variants := identity["variants"]) is None or known.outputs > 1:
        return None
    features, weights = result.model.predictor.of_used()
    trait = _in_header(result.targets[0])
    lines = [
        "###PGS CATALOG SCORING FILE - see https://www.pgscatalog.org/downloads/#dl_ftp_scoring "
        "for additional information",
        "#format_version=2.0",
        "##POLYGENIC SCORE (PGS) INFORMATION",
        "#pgs_id=ogl_ext",
        f"#pgs_name=ogl_ext {trait}",
        f"#trait_reported={trait}",
        "#genome_build=NR",
        f"#variants_number={len(features)}",
        "#weight_type=beta",
        "\t".join([*_COLUMNS, "allelefrequency_effect"]),
    ]
    records = np.searchsorted(identity["recorded"], features)
    for j, k, weight in zip(features, records, weights[0].tolist(), strict=True):
        name, variant = (identity["feature_names"] or ())[j], Variant(*variants[k])
        rs_id = name if RS_ID.fullmatch(name) else ""
        site = chromosome_key(variant.chromosome), variant.position
        cells = rs_id, *site, *variant[2:], weight, f"{identity['means'][k] / 2:.6g}"
        lines.append("\t".join(map(str, cells)))
    return gzip.compress(encoded("\n".join(lines) + "\n"), mtime=0)
