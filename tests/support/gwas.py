"""A made-up association study, with linked variants, and its statistics in many layouts."""

import numpy as np
import pandas as pd
from scipy.stats import norm

RUN = 10  # variants that are linked


def people(count, variants, rng):
    """Calls whose frequencies go from 0.15 to 0.85, and whose correlation fades within each run."""
    normals = rng.normal(size=(2, count, variants))
    for j in (j for j in range(variants) if j % RUN):
        normals[..., j] = 0.9 * normals[..., j - 1] + 0.19**0.5 * normals[..., j]
    frequencies = 0.5 + 0.35 * np.sin(np.arange(variants) / 3)
    return (normals < norm.ppf(frequencies)).sum(axis=0).astype(float)


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def correlations(X, y):
    return standardised(X).T @ standardised(y) / len(y)


def statistics(X, y):
    """For the variants that `write_plink` names, with A as the effect allele."""
    r, (count, variants) = correlations(X, y), X.shape
    t, beta = r * np.sqrt((count - 2) / (1 - r**2)), r * y.std() / X.std(axis=0)
    columns = {"chr": 1, "pos": 100 * np.arange(1, variants + 1), "ea": "A", "oa": "G"}
    columns |= {"eaf": X.mean(axis=0) / 2, "beta": beta, "se": beta / t, "z": t, "n": count}
    table = pd.DataFrame(columns | {"p": 2 * norm.sf(abs(t))})
    return table.assign(id="rs" + table.index.astype(str))


def swapped(table, rows):
    """The same statistics, for the other allele."""
    other = table.assign(ea=table["oa"], oa=table["ea"], eaf=1 - table["eaf"])
    return table.mask(pd.Series(rows), other.assign(beta=-table["beta"], z=-table["z"]), axis=0)


def flipped(table, rows):
    """The same statistics, on the other strand."""
    complement = str.maketrans("ACGT", "TGCA")
    other = table.assign(**{it: table[it].str.translate(complement) for it in ("ea", "oa")})
    return table.mask(pd.Series(rows), other, axis=0)


# Each column is followed by the expression that gives it.
LAYOUTS = {
    "GWAS-SSF": "chromosome=chr base_pair_location=pos effect_allele=ea other_allele=oa beta=beta "
    "standard_error=se effect_allele_frequency=eaf p_value=p variant_id=site rsid=na n=n",
    "GWAS-SSF, z": "chromosome=chr base_pair_location=pos effect_allele=ea other_allele=oa "
    "z-score=z standard_error=na effect_allele_frequency=eaf p_value=p n=n",
    "GWAS-SSF, odds": "chromosome=chr base_pair_location=pos effect_allele=ea other_allele=oa "
    "odds_ratio=exp(beta) standard_error=se neg_log_10_p_value=-log10(p) rsid=id n=n",
    "PLINK 2": "#CHROM=chr POS=pos ID=id REF=ref ALT=alt A1=ea TEST=add OBS_CT=n BETA=beta SE=se "
    "T_STAT=z P=p",
    "PLINK 1": "CHR=chr SNP=id BP=pos A1=ea TEST=add NMISS=n BETA=beta STAT=z P=p",
    "REGENIE": "CHROM=chr GENPOS=pos ID=id ALLELE0=oa ALLELE1=ea A1FREQ=eaf INFO=1 N=n TEST=add "
    "BETA=beta SE=se CHISQ=z**2 LOG10P=-log10(p) EXTRA=na",
    "BOLT-LMM": "SNP=id CHR=chr BP=pos GENPOS=pos/1e8 ALLELE1=ea ALLELE0=oa A1FREQ=eaf F_MISS=0 "
    "BETA=beta SE=se P_BOLT_LMM_INF=p",
    "fastGWA": "CHR=chr SNP=id POS=pos A1=ea A2=oa N=n AF1=eaf T=30*z SE_T=30 P_noSPA=p BETA=beta "
    "SE=se P=p CONVERGE=1",
    "SAIGE": "CHR=chr POS=pos MarkerID=id Allele1=oa Allele2=ea AC_Allele2=2*n*eaf AF_Allele2=eaf "
    "MissingRate=0 BETA=beta SE=se Tstat=30*z var=900 p.value=p N_case=0.3*n N_ctrl=1.5*n",
    "METAL": "MarkerName=site Allele1=low_ea Allele2=low_oa Weight=n Zscore=z P-value=p",
    "LDSC": "SNP=id A1=ea A2=oa Z=z N=n",
    "an interval": "SNPID=id Chr=chr Position=pos A1=ea A2=oa OR_A1=exp(beta) "
    "OR_95_CIlow=exp(beta-1.959964*se) OR_95_CIup=exp(beta+1.959964*se)",
    "a p-value": "SNP=id A1=ea A2=oa OR=exp(beta) P=p N=n",
}


def in_layout(table, name):
    site = table["chr"].astype(str) + "_" + table["pos"].astype(str) + "_G_A"
    known = table.assign(
        na="#NA" if "SSF" in name else "NA", add="ADD", ref="G", alt="A", site=site
    )
    known = known.assign(low_ea=table["ea"].str.lower(), low_oa=table["oa"].str.lower())
    pairs = (word.split("=") for word in LAYOUTS[name].split())
    return pd.DataFrame({heading: known.eval(value) for heading, value in pairs})
