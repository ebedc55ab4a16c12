"""Record what users may keep of a release: python tests/support/release.py tests/data/NAME

Run it with the oldest NumPy and SciPy that are allowed, whose pickles open under the newer ones.
test_releases.py holds the present code to every folder so recorded.
"""

import io
import json
import os
import pickle
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from bed_reader import to_bed

import ogl_ext as ogl
from manual import blocks
from ogl_ext._cli import main
from places import ROOT

GENES = [f"g{j}" for j in range(8)]
SETS = {"low": GENES[:4], "high": GENES[3:]}
WINDOWS = ogl.Groups.windows(8, 4, 2)
COMMON = "--groups windows:4:2 --n-lambdas 6 --tol 1e-12 --cv 3 --seed 4"
# For each command-line model: the data flags, and those for `fit` alone.
MODELS = {
    "table": ("--data table.csv", "--target y --covar-names age --rule 1se"),
    "classes": ("--data table.csv", "--target status --covar-names age y"),
    "cohort": ("--bfile cohort --covar age.tsv", ""),
    "gaps": ("--bfile gaps", "--cv 0"),
    "survival": ("--data genes.csv --log", "--pheno traits.csv --time months --target died"),
    "grades": ("--data genes.csv --covar site.csv", "--pheno traits.csv --target grade"),
    "summaries": ("--bfile cohort", "--sumstats height.tsv --ld-panel cohort.bed"),
}
# Commands whose progress is kept: they are stopped when all is fitted, but nothing is written.
UNFINISHED = {
    "pathways": f"pathways {COMMON} --data table.csv --target status --covar-names age y "
    "--min-size 2 --n-subsamples 4 --no-standardize",
    "survival": f"fit {COMMON} {' '.join(MODELS['survival'])}",
    "summaries": f"fit {COMMON} {MODELS['summaries'][1]}",
    "scan": f"scan {COMMON} --bfile cohort --expression expression.bed --covar age.tsv",
}


def write_inputs():
    rng = np.random.default_rng(0)
    calls = rng.binomial(2, 0.4, (60, 8)).astype(float)
    age = rng.integers(20, 80, 60)
    y = (calls[:, 1] - calls[:, 2] + age / 40 + rng.normal(size=60)).round(3)
    table = pd.DataFrame(calls, columns=GENES).assign(IID=[f"s{i}" for i in range(60)], age=age)
    status = np.where(y + calls[:, 6] + 2 * rng.normal(size=60) > 2, "ill", "well")
    table.assign(y=y, status=status).to_csv("table.csv", index=False)
    table[["IID", "age"]].to_csv("age.tsv", sep="\t", index=False)
    properties = {"iid": table["IID"], "pheno": y, "sid": GENES, "bp_position": range(10, 90, 10)}
    properties |= {"chromosome": ["1"] * 8, "allele_1": ["A"] * 8, "allele_2": ["G"] * 8}
    to_bed("cohort.bed", calls, properties=properties)
    to_bed("gaps.bed", np.where(rng.random((60, 8)) < 0.1, np.nan, calls), properties=properties)
    table[["IID", *GENES]].to_csv("genes.csv", index=False)
    people = table[["IID"]]
    people.assign(site=rng.choice(["north", "south"], 60)).to_csv("site.csv", index=False)
    people.assign(
        months=rng.exponential(30 * np.exp(-y)).round(2),
        died=rng.binomial(1, 0.7, 60),
        grade=np.array(["I", "II", "III"])[np.digitize(y + rng.normal(size=60), [0.5, 2])],
    ).to_csv("traits.csv", index=False)
    sites = pd.DataFrame({"SNP": GENES, "A1": "A", "A2": "G", "N": 5000})
    r = np.corrcoef(calls.T, y)[-1, :-1]
    sites.assign(Z=(20 * r).round(3)).to_csv("height.tsv", sep="\t", index=False)
    genes = pd.DataFrame({"#chr": 1, "start": [19, 59], "end": [20, 60], "id": ["A", "B"]})
    levels = pd.DataFrame([y + 2 * calls[:, 1], y[::-1]], columns=table["IID"]).round(3)
    genes.join(levels).to_csv("expression.bed", sep="\t", index=False)


def inputs():
    table = pd.read_csv("table.csv")
    with mock.patch.object(Path, "resolve", lambda path: path):  # the folder can then be moved
        return table[GENES], table, ogl.read_plink("gaps")


def fits():
    """Everything that a user may keep."""
    X, table, genotypes = inputs()
    y, named = table["y"], ogl.Groups.from_mapping(SETS, GENES)
    path, cv = {"n_lambdas": 4, "tol": 1e-12}, {"alphas": 5, "cv": 3, "tol": 1e-12}
    three = np.digitize(y, [1, 2])
    survival = np.column_stack([np.exp(table["age"] / 20 - y), table["age"] % 4 > 0])
    return {
        "groups": named,
        "report": named.report,
        "genotypes": genotypes[::2],
        "screening": ogl.screen(X, y, WINDOWS, 90.0, 91.0, np.zeros(8)),
        "path of a table": ogl.fit_path(X, y, named, covariates=table[["age"]], **path),
        "path of classes": ogl.fit_path(
            X.to_numpy(), table["status"], WINDOWS, loss="logistic", **path
        ),
        "path of genotypes": ogl.fit_path(genotypes, y, WINDOWS, overlap="latent", **path),
        "unfitted": ogl.OverlappingGroupLasso(named, alpha=0.3),
        "regressor": ogl.OverlappingGroupLasso(named, tol=1e-12).fit(X, y),
        "regressor of genotypes": ogl.OverlappingGroupLasso(tol=1e-12).fit(genotypes, y),
        "classifier": ogl.OverlappingGroupLassoClassifier(tol=1e-12).fit(X, table["status"]),
        "regressor cv": ogl.OverlappingGroupLassoCV(SETS, **cv).fit(X, y, table["age"] / 50),
        "regressor cv, r2": ogl.OverlappingGroupLassoCV(scoring="r2", rule="1se", **cv).fit(X, y),
        "classifier cv": ogl.OverlappingGroupLassoClassifierCV(WINDOWS, **cv).fit(X, three),
        "path of three classes": ogl.fit_path(X, three, named, loss="multinomial", **path),
        "cox": ogl.OverlappingGroupLassoCox(named, tol=1e-12).fit(X, survival),
        "cox cv": ogl.OverlappingGroupLassoCoxCV(named, **cv).fit(X, survival),
        "path of a background": ogl.fit_path(X, y, named, background=0.4, **path),
        "study": ogl.pathways(X, table["status"], SETS, min_size=2, n_subsamples=4, **path),
        "calibrated groups": WINDOWS.calibrated(X),
        "cross-validation": ogl.cross_validate(X, y, named, cv=3, **path),
        "stability": ogl.stability(X, y, WINDOWS, n_subsamples=6, fit_intercept=True),
        "stability of survival": ogl.stability(
            X, survival, WINDOWS, n_subsamples=6, loss="cox", strata=table["age"] > 50
        ),
    }


def behaviour(name, kept):
    """What can be seen of one of `fits()`, as plain data."""
    X, table, genotypes = inputs()
    data = genotypes[:45] if name.endswith("genotypes") else X
    if isinstance(kept, ogl.Groups):
        seen = [kept.names, kept.weights, list(kept), str(kept.report)]
    elif isinstance(kept, ogl.Genotypes):
        seen = [np.asarray(kept), kept.samples, kept.variants, kept.positions]
    elif isinstance(kept, ogl.SolutionPath):
        ages = table[["age"]] if kept.covariate_coefs.size else None
        seen = [kept.predict(data, covariates=ages), kept.lambdas, kept.objectives, kept.duals]
        seen += [kept.active_groups(-1), kept.classes, kept.null_objective]
    elif isinstance(kept, ogl.CrossValidation):
        seen = [kept.predict(data), kept.step, kept.scores, kept.predictions]
    elif isinstance(kept, ogl.Study):
        seen = [kept.predict(data)["probability"].to_numpy(), kept.step, kept.selected]
        seen += [kept.table["name"].tolist(), kept.performance.value]
    elif isinstance(kept, ogl.Stability):
        seen = [kept.frequencies, kept.threshold, kept.selected]
    elif hasattr(kept, "coef_"):
        seen = [kept.predict(data), kept.coef_, kept.intercept_, kept.selected_groups_]
        seen += [getattr(kept, key, None) for key in ("alpha_", "alphas_", "cv_scores_")]
        seen += [[path.objectives, path.classes] for path in getattr(kept, "paths_", [])]
        seen += [kept.predict_proba(data)] if hasattr(kept, "classes_") else []
    else:
        seen = list(vars(kept).values()) if name == "screening" else str(kept)
    return json.loads(json.dumps(seen, default=lambda array: array.tolist()))


def command(line):
    with redirect_stdout(io.StringIO()) as out:
        assert main(line.split()) == 0
    return out.getvalue()


def tables(out):
    return {file.name: file.read_text(encoding="utf-8") for file in sorted(Path(out).glob("*.csv"))}


def fit_command(name, out):
    data, own = MODELS[name]
    common = COMMON.replace("--cv 3", "") if "--cv" in own else COMMON
    command(f"fit {common} {'' if '--sumstats' in own else data} {own} --out {out}")


def keep_progress(name):
    """Leaves the folder progress-NAME, and returns the tables that the command would write."""
    out = Path(f"progress-{name}")
    (out / "summary.txt").mkdir(parents=True)  # which cannot be replaced
    assert main(f"{UNFINISHED[name]} --out {out} --overwrite".split()) == 2
    (out / "summary.txt").rmdir()
    command(f"{UNFINISHED[name]} --out finished")
    found = tables("finished")
    shutil.rmtree("finished")
    return found


def predict_command(name, model):
    return command(f"predict --model {model} {MODELS[name][0]}")


def keep_manual():
    """Copy the examples of the pages that need no other data, machine or compiler."""
    Path("manual").mkdir()
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        examples = [f"```{kind}\n{text}```\n" for kind, text in blocks(page) if kind != "text"]
        if examples and page.stem not in ("architecture", "benchmarks", "paper", "platforms"):
            Path("manual", page.name).write_text("\n".join(examples), encoding="utf-8")


def record():
    keep_manual()
    write_inputs()
    kept = fits()
    Path("objects.pickle").write_bytes(pickle.dumps(kept, protocol=4))
    for name in kept:
        if name.startswith("path"):
            kept[name].save(f"{name.replace(' ', '-')}.npz")
    found = {"predict": {}}
    found["behaviour"] = {name: behaviour(name, value) for name, value in kept.items()}
    for name in MODELS:
        fit_command(name, name)
        found["predict"][name] = predict_command(name, name)
        Path(name, "model.npz").rename(f"model-{name}.npz")
        shutil.rmtree(name)
    found["progress"] = {name: keep_progress(name) for name in UNFINISHED}
    sections = (
        f'"{title}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in rows.items()) + "\n}"
        for title, rows in found.items()
    )
    Path("record.json").write_text("{" + ",\n".join(sections) + "}\n", encoding="utf-8")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    record()
