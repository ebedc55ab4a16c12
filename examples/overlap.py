"""What each kind of overlap selects, when the signal fills the middle one of three groups."""

import matplotlib.pyplot as plt
import numpy as np

import ogl_ext as ogl

groups = ogl.Groups([range(4), range(3, 7), range(6, 10)], names=["A", "B", "C"])
y = np.array([0, 0, 0, 2, 4, 4, 2, 0, 0, 0]) + 0.1
titles = {
    "sum": 'overlap="sum": A and C are dropped,\nand take their features with them',
    "latent": 'overlap="latent": B is chosen,\nand brings all of its features',
}

figure, axes = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
for ax, (overlap, title) in zip(axes, titles.items(), strict=True):
    coef = ogl.fit_path(np.eye(10), y, groups, lambdas=[1.2], overlap=overlap).coef(0)
    print(f"{overlap}: {np.flatnonzero(coef).tolist()}")
    ax.bar(range(10), y, color="0.88", label="signal")
    ax.bar(range(10), coef, color="#0072B2", label="coefficient")
    for k, (name, members) in enumerate(zip("ABC", groups, strict=True)):
        height = -0.4 - 0.5 * (k % 2)
        ax.plot([members[0] - 0.4, members[-1] + 0.4], [height] * 2, color="0.3", linewidth=2)
        ax.text(members.mean(), height, name, ha="center", va="center", backgroundcolor="white")
    ax.set(title=title, xticks=range(10), yticks=[], xlabel="feature", ylim=(-1.3, 4.3))
    ax.spines[["top", "right", "left"]].set_visible(False)
axes[0].legend(frameon=False, loc="upper left")
figure.savefig("overlap.png", dpi=130)
