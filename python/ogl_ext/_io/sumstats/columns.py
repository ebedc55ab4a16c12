"""What each column of a file of summary statistics holds, by its name."""

import re
from collections.abc import Mapping, Sequence

from ..._base import checks, notes

# By role, in order of preference, and without their case or punctuation. BOLT-LMM's GENPOS is in
# morgans, and so comes after its BP. MTAG and GCTA's conditional analyses repeat their input under
# the plain names, so their results come first.
NAMES = {
    "rsid": "rsid rsids rs rsnumber rsidukb dbsnprsid",
    "id": "snp id markerid snpid variantid markername marker variant snpname name",
    "chromosome": "chromosome chrom chr chrname hg19chr",
    "position": "basepairlocation bp pos position genpos basepair chrposition ps",
    "effect_allele": "effectallele ea testedallele codedallele a1 allele1",
    "other_allele": "otherallele noneffectallele nea oa omitted a2 allele0 a0 allele2 a1 allele1",
    "ref": "ref",
    "alt": "alt alt1",
    "beta": "mtagbeta bc beta effect b logor logodds effectsize",
    "odds_ratio": "oddsratio or ora1 hazardratio hr",
    "se": "mtagse bcse standarderror se logorse stderr sebeta stderrbeta",
    "z": "mtagz z zscore zstat tstat stat",
    "p": "mtagpval bcpval pvalue p pval pboltlmm pboltlmminf pwald",
    "log_p": "neglog10pvalue neglog10p neglog10pval minuslog10p log10p log10pvalue mlogp logp lp",
    "ci_lower": "cilower l95 or95cilow or95l lcieffect",
    "ci_upper": "ciupper u95 or95ciup or95u ucieffect",
    "n": "neff neffective n obsct nobs nmiss samplesize ntotal totalsamplesize ncompletesamples "
    "weight",
    "n_cases": "ncase ncases ncas nca casect numcases",
    "n_controls": "nctrl ncontrol ncontrols ncon nco ctrlct numcontrols",
    "frequency": "effectallelefrequency effectallelefreq eaf frq freq af",
    "maf": "maf minoraf",
    "info": "info imputationinfo machr2 impinfo",
    "missing": "fmiss missingrate",
    "test": "test",
}
# The frequencies that are named for a column of alleles. daner's FRQ_U is that of the controls.
_FREQUENCIES_OF = {
    "a1 allele1": "a1freq a1frq af1 freq1 freqa1 frqa1 frqu fcon",
    "a2 allele2": "afallele2 a2freq a2frq af2 freq2 freqa2 frqa2",
    "alt alt1": "afalt aaf altfreq altaf",
}
_OF_SAIGE = {"acallele2", "afallele2", "pvaluena", "isspa", "isspaconverge", "vart"}
_OF_METAL = {"freq1", "direction", "stderr", "zscore", "weight"}
_OF_NEALE = {"variant", "minorallele", "lowconfidencevariant"}
# Once the user has named a column for one of these roles, none is sought for its rivals.
_RIVALS = {
    "n": ("n_cases", "n_controls"),
    "z": ("beta", "odds_ratio"),
    "beta": ("z", "odds_ratio"),
    "odds_ratio": ("z", "beta"),
    "p": ("log_p",),
    "log_p": ("p",),
}
_STATISTIC = re.compile(r"(?i)(?<![a-z])(beta|se|z|zscore)(?![a-z])")

Roles = dict[str, int]  # the place of the column that has each
Named = Mapping[str, str]  # the heading that the user gives for some roles; "" for none


def _plain(name: str) -> str:
    return re.sub(r"^frqu\d+$", "frqu", re.sub(r"[^a-z0-9]", "", name.lower()))


def is_header(cells: Sequence[str], named: Named) -> bool:
    """Whether several of these are the names of columns."""
    known = " ".join(NAMES.values()).split() + [_plain(it) for it in named.values() if it]
    return len({*known}.intersection(map(_plain, cells))) >= 3


def by_role(given: Mapping[str, str]) -> Named:
    """Check what the user names. A role may also go by a usual name of its column."""
    roles = {name: role for role, names in reversed(NAMES.items()) for name in names.split()}
    roles |= {_plain(role): role for role in NAMES}
    if unknown := [key for key in given if _plain(key) not in roles]:
        raise ValueError(f"--columns knows no {unknown[0]!r}: it takes {', '.join(NAMES)}")
    return {roles[_plain(key)]: heading for key, heading in given.items()}


def _named_roles(path: object, header: Sequence[str], named: Named) -> Roles:
    roles, plain = {}, [*map(_plain, header)]
    for role, heading in named.items():
        if heading and _plain(heading) not in plain:
            raise ValueError(
                f"{path} has no column {heading!r}: it has {checks.examples(header, 30)}"
            )
        if heading:
            roles[role] = (
                header.index(heading) if heading in header else plain.index(_plain(heading))
            )
    return roles


def _check_effect_allele(path: object, header: Sequence[str], roles: Roles) -> None:
    """Refuse where the first of two numbered alleles may not be the one whose effect is given."""
    if not {"effect_allele", "other_allele"} <= roles.keys():
        return
    first, second = (header[roles[it]] for it in ("effect_allele", "other_allele"))
    alleles, plain = [_plain(first), _plain(second)], {*map(_plain, header)}
    if alleles == ["allele1", "allele2"] and _OF_METAL.isdisjoint(plain):
        reason = "The effect is that of the first in METAL, and of the second in SAIGE"
    elif alleles == ["a1", "a2"] and "lp" in plain:
        reason = "Its LP comes from a GWAS-VCF, whose effect allele MungeSumstats calls A2"
    elif alleles == ["a1", "a2"] and roles.get("frequency_allele") == roles["other_allele"]:
        reason = f"It gives the frequency of {second}, as it would that of the effect allele"
    else:
        return
    raise ValueError(
        f"{path} has {first} and {second}. {reason}: give --columns 'effect_allele={first}' or "
        f"--columns 'effect_allele={second}'"
    )


def _check_only_result(path: object, header: Sequence[str], roles: Roles) -> None:
    """Refuse a bare z beside other results, such as z_meta: it may be their input."""
    if roles.keys() & {"beta", "odds_ratio", "p", "log_p"}:
        return
    unused = [it for place, it in enumerate(header) if place not in roles.values()]
    if others := [it for it in unused if _STATISTIC.search(it)]:
        own = header[roles["z"]]
        raise ValueError(
            f"{path} has other results beside {own}: {checks.examples(others)}. Name the one to "
            f"use, as in --columns 'z={own}'"
        )


def _lacking(roles: Roles) -> list[str]:
    has_effect = "beta" in roles or "odds_ratio" in roles
    has_error = (
        bool({"se", "p", "log_p"} & roles.keys()) or {"ci_lower", "ci_upper"} <= roles.keys()
    )
    needs = {
        "an ID (SNP, rsid), or a chromosome and a position (CHR, POS)": "id" in roles
        or "rsid" in roles
        or {"chromosome", "position"} <= roles.keys(),
        "the effect allele (effect_allele, A1; or a column of IDs whose last allele it is)": (
            "effect_allele" in roles
        ),
        "a Z, or an effect (BETA, OR) with its SE, its P or its interval (L95, U95)": "z" in roles
        or (has_effect and has_error),
    }
    return [need for need, is_met in needs.items() if not is_met]


def _names_to_seek(header: Sequence[str], named: Named) -> dict[str, str]:
    """Return the names of the roles that are still open, as this header means them."""
    plain, names = {*map(_plain, header)}, dict(NAMES)
    if plain & (_OF_SAIGE | {"var"}):  # its Tstat is a score
        names["z"] = names["z"].replace(" tstat", "")
    if plain & _OF_SAIGE and {"allele1", "allele2"} <= plain:
        names["effect_allele"] = "allele2"
    if "n_miss" in header:  # GEMMA counts the missing people, where PLINK's NMISS counts the others
        names["n"] = names["n"].replace(" nmiss", "")
    settled = {*named}
    for own, rivals in _RIVALS.items():
        settled.update(rivals if named.get(own) else ())
    return {role: it for role, it in names.items() if role not in settled}


def _frequency_of_allele(plain: Sequence[str], roles: Roles) -> Roles:
    """Find a frequency that is named for a column of alleles, at best for the effect allele."""
    for role in ("effect_allele", "other_allele", "alt"):
        for alleles, names in _FREQUENCIES_OF.items():
            found = [plain.index(it) for it in names.split() if it in plain]
            if found and role in roles and plain[roles[role]] in alleles.split():
                return {"frequency": found[0], "frequency_allele": roles[role]}
    return {}


def column_roles(path: object, header: Sequence[str], named: Named) -> Roles:
    plain, roles = [*map(_plain, header)], _named_roles(path, header, named)
    for role, names in _names_to_seek(header, named).items():
        taken = [
            place for it, place in roles.items() if it != "effect_allele" or role == "other_allele"
        ]
        free = [it for place, it in enumerate(plain) if place not in taken]
        if name := next((name for name in names.split() if name in free), None):
            if plain.count(name) > 1:
                raise ValueError(f"{path} has two columns named {header[plain.index(name)]!r}")
            roles[role] = plain.index(name)
    if plain[0] == "" and not roles.keys() & {"id", "rsid"}:  # the row names of R or pandas
        roles["id"] = 0
    if "effect_allele" not in roles and {"ref", "alt"} <= roles.keys():
        roles["effect_allele"] = roles["alt"]
        notes.guess(
            f"{path} names no effect allele, so it is ALT, as in a VCF file. For effects of REF, "
            f"give --columns 'effect_allele={header[roles['ref']]}'"
        )
    elif "effect_allele" not in roles and {*plain} >= _OF_NEALE:
        roles["effect_allele"] = plain.index("variant")
    if "frequency" not in roles and "frequency" not in named:
        roles |= _frequency_of_allele(plain, roles)
    if lacking := _lacking(roles):
        raise ValueError(
            f"{path} has the columns {checks.examples(header, 30)}. Summary statistics also need "
            f"{'; and '.join(lacking)}. Name any that it has, as in --columns 'se=error'"
        )
    if "effect_allele" not in named:
        _check_effect_allele(path, header, roles)
    if "z" not in named:
        _check_only_result(path, header, roles)
    return roles
