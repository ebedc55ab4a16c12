"""From a table and named gene sets to a cross-validated classifier, its pathways and a plot.

    python examples/pathways.py                               # made-up data
    python examples/pathways.py expression.csv status sets.gmt

The table's first column names the samples. Its expression values are positive, and are logged.
"""

import sys
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold, cross_val_score

import ogl_ext as ogl


def made_up() -> tuple[pd.DataFrame, pd.Series, ogl.Groups]:
    rng = np.random.default_rng(0)
    genes = [f"gene {j}" for j in range(200)]
    X = pd.DataFrame(rng.normal(size=(120, 200)), columns=genes)
    y = (X[genes[:8]].sum(axis=1) + rng.normal(size=120) > 0).map({True: "case", False: "control"})
    sets = {f"pathway {k}": genes[8 * k : 8 * k + 12] for k in range(25)}
    return X, y, ogl.Groups.from_mapping(sets, X.columns)


def from_files(table: str, target: str, sets: str) -> tuple[pd.DataFrame, pd.Series, ogl.Groups]:
    frame = pd.read_csv(table, index_col=0)
    X = frame.drop(columns=target).apply(np.log2)
    return X, frame[target], ogl.Groups.from_gmt(sets, X.columns).with_singletons()


X, y, groups = from_files(*sys.argv[1:]) if sys.argv[1:] else made_up()
folds = StratifiedKFold(5, shuffle=True, random_state=0)
# A pathway is chosen whole, whatever becomes of the others that share its genes.
model = ogl.OverlappingGroupLassoClassifierCV(
    groups, overlap="latent", standardize=True, alphas=40, alpha_min_ratio=0.02, cv=folds
)

start = time.perf_counter()
model.fit(X, y)
print(f"Chosen in {time.perf_counter() - start:.1f} s: {', '.join(model.selected_groups_)}")

start = time.perf_counter()
auc = cross_val_score(model, X, y, cv=folds, scoring="roc_auc")
print(f"Nested AUC: {auc.mean():.3f} (sd {auc.std():.3f}), in {time.perf_counter() - start:.1f} s")

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
model.plot(ax=left)
model.paths_[0].plot("groups", ax=right)
figure.savefig("pathways.png", dpi=150)
