"""--maf, --max-missing and --min-info, against NumPy and PLINK 2."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
from genotype_files import N, needs_plink, plink, vcf_text

pytestmark = pytest.mark.usefixtures("here")
Y = np.random.default_rng(1).normal(size=203)


def used(data, y, **options):
    """At so weak a penalty, every variant that is fitted has a coefficient."""
    study = ogl.fit_study(data, y, "blocks:1000", lambdas=[1e-3], **options)
    return np.flatnonzero(study.path.coef(0)).size, study


@pytest.mark.parametrize("limits", [{"maf": 0.3}, {"max_missing": 0.03}, {"maf": 0.01}])
def test_the_samples_in_use_decide(write_plink, dosages, limits):
    y = np.where(np.arange(203) < 100, Y, np.nan)
    calls = pd.DataFrame(dosages[:100])
    kept = calls.std() > 0
    kept &= np.minimum(calls.mean(), 2 - calls.mean()) / 2 >= limits.get("maf", 0) - 1e-12
    kept &= calls.isna().mean() <= limits.get("max_missing", 1)
    count, study = used(write_plink(dosages), y, **limits)
    assert 0 < count == kept.sum() < 60
    assert f"dropped by {next(iter(limits))}=" in study.summary()


def write_dosages(info):
    """Variant j is its calls, drawn towards their mean until r² is about (1 - j / 10)²."""
    calls = np.random.default_rng(0).binomial(2, 0.5, (N, 6))
    values = (1 + (calls - 1) * (1 - np.arange(6) / 10)).round(3)
    rows = (["1", j + 1, f"rs{j}", "G", "A", "DS", *values[:, j]] for j in range(6))
    lines = vcf_text(rows).splitlines()
    lines[-6:] = [it.replace(".\tDS", f"{info(j)}\tDS") for j, it in enumerate(lines[-6:])]
    lines.insert(1, '##INFO=<ID=R2,Number=1,Type=Float,Description="">')
    Path("c.vcf").write_text("\n".join(lines) + "\n")


@needs_plink
def test_the_quality_of_dosages_is_that_of_plink():
    write_dosages(lambda _: ".")
    plink("--vcf c.vcf dosage=DS --mach-r2-filter 0.6 --write-snplist --out kept")
    expected = len(Path("kept.snplist").read_text().split())
    assert 0 < used("c.vcf", Y[:N], min_info=0.6)[0] == expected < 6


@pytest.mark.parametrize("file", ["c.vcf", pytest.param("c.pgen", marks=needs_plink)])
def test_a_stated_quality_comes_first(file):
    write_dosages(lambda j: "R2=0.9" if j > 3 else "R2=0.2")
    if file == "c.pgen":
        plink("--vcf c.vcf dosage=DS --make-pgen --out c")
    study = used(file, Y[:N], min_info=0.9, out="out")[1]
    assert sorted(pd.read_csv("out/model.score", sep="\t")["ID"]) == ["rs4", "rs5"]
    assert "4 dropped by min_info=0.9" in study.summary()


def test_filters_that_cannot_work(write_plink, dosages):
    cohort = write_plink(dosages)
    with pytest.warns(UserWarning, match="`min_info` drops nothing"):
        used(cohort, Y, min_info=0.5)
    with pytest.raises(ValueError, match="no variant is left"):
        used(cohort, Y, maf=0.5)
    with pytest.raises(ValueError, match=r"`maf` must be a number from 0 to 0\.5"):
        used(cohort, Y, maf=5)
    with pytest.raises(ValueError, match="are for genotypes"):
        used(np.nan_to_num(dosages), Y, maf=0.1)


def test_what_is_filtered_from_new_samples_is_absent(write_plink, dosages):
    study = used(write_plink(dosages), Y)[1]
    dosages[:100, 0] = np.nan
    new = write_plink(dosages, "new")
    with pytest.raises(ValueError, match=r"1 of the model's 58 variants .* 'rs0 at"):
        study.predict(new, max_missing=0.2)
