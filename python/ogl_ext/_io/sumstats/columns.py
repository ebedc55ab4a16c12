"""What each column of a file of summary statistics holds, by its name."""

import re
from collections.abc import Sequence

from ..._base import checks, notes

# By role, in order of preference, and without their case or punctuation. BOLT-LMM's GENPOS is in
# morgans, and so comes after its BP. Tstat in SAIGE and T in fastGWA are scores, and no t.
_NAMES = {
    "rsid": "rsid rsids rs rsnumber rsidukb dbsnprsid",
    "id": "snp id markerid snpid variantid markername marker variant snpname name",
    "chromosome": "chromosome chrom chr chrname hg19chr",
    "position": "basepairlocation bp pos position genpos basepair chrposition ps",
    "effect allele": "effectallele ea testedallele codedallele a1 allele1",
    "other allele": "otherallele noneffectallele nea oa omitted a2 allele0 a0 allele2",
    "ref": "ref",
    "alt": "alt alt1",
    "beta": "beta effect b logor logodds effectsize",
    "ratio": "oddsratio or ora1 hazardratio hr",
    "se": "standarderror se logorse stderr sebeta stderrbeta",
    "z": "z zscore zstat tstat stat",
    "p": "pvalue p pval pboltlmm pboltlmminf pwald",
    "log p": "neglog10pvalue neglog10p log10p mlogp",
    "low": "cilower l95 or95cilow or95l",
    "high": "ciupper u95 or95ciup or95u",
    "n": "neff neffective n obsct nmiss samplesize ntotal totalsamplesize weight",
    "cases": "ncase ncases ncas nca casect",
    "controls": "nctrl ncontrol ncontrols ncon nco ctrlct",
    "frequency": "effectallelefrequency eaf a1freq af1 freq1 freqa1 frq freq",
    "minor frequency": "maf",
    "info": "info imputationinfo machr2 impinfo",
    "missing": "fmiss missingrate",
    "test": "test",
}
_OF_SAIGE = {"acallele2", "afallele2", "pvaluena", "isspa", "isspaconverge", "vart"}
_OF_METAL = {"freq1", "direction", "stderr", "zscore", "weight"}
_IN_SAIGE = {
    "effect allele": "allele2",
    "other allele": "allele1",
    "frequency": "afallele2",
    "z": "",
}

Roles = dict[str, int]  # the place of the column that has each


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def is_header(cells: Sequence[str]) -> bool:
    """Whether several of these are the names of columns."""
    known = {name for names in _NAMES.values() for name in names.split()}
    return len(known.intersection(map(_plain, cells))) >= 3


def _lacking(roles: Roles) -> list[str]:
    has_effect = "beta" in roles or "ratio" in roles
    has_error = bool({"se", "p", "log p"} & roles.keys()) or {"low", "high"} <= roles.keys()
    needs = {
        "an ID (SNP, rsid), or a chromosome and a position (CHR, POS)": "id" in roles
        or "rsid" in roles
        or {"chromosome", "position"} <= roles.keys(),
        "the effect allele (effect_allele, A1)": "effect allele" in roles,
        "a Z, or an effect (BETA, OR) with its SE, its P or its interval (L95, U95)": "z" in roles
        or (has_effect and has_error),
    }
    return [need for need, is_met in needs.items() if not is_met]


def column_roles(path: object, header: Sequence[str]) -> Roles:
    plain = [*map(_plain, header)]
    is_saige = {"allele1", "allele2"} <= {*plain} and not _OF_SAIGE.isdisjoint(plain)
    roles = {}
    for role, names in (_NAMES | _IN_SAIGE if is_saige else _NAMES).items():
        if name := next((name for name in names.split() if name in plain), None):
            if plain.count(name) > 1:
                raise ValueError(f"{path} has two columns named {header[plain.index(name)]!r}")
            roles[role] = plain.index(name)
    if "var" in plain and "z" in roles and plain[roles["z"]] == "tstat":
        del roles["z"]  # SAIGE's, under other names for the alleles
    alleles = [plain[roles[it]] for it in ("effect allele", "other allele") if it in roles]
    if alleles == ["allele1", "allele2"] and _OF_METAL.isdisjoint(plain):
        raise ValueError(
            f"{path} has Allele1 and Allele2. The effect is that of the first in METAL, and of the "
            "second in SAIGE: rename them to effect_allele and other_allele"
        )
    if "effect allele" not in roles and {"ref", "alt"} <= roles.keys():
        roles["effect allele"] = roles["alt"]
        notes.guess(
            f"{path} names no effect allele, so it is ALT, as in a VCF file. For effects of REF, "
            "rename that column to effect_allele"
        )
    if lacking := _lacking(roles):
        raise ValueError(
            f"{path} has the columns {checks.examples(header, 30)}. Summary statistics also need "
            f"{'; and '.join(lacking)}. Rename the columns that hold them"
        )
    return roles
