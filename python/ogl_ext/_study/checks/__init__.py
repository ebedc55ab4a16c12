"""One file for each sign of trouble. Each corrects the input, refuses it, or says nothing."""

from ..._base.refusals import SOLVER_CHECKS

# The names that --accept takes. docs/checks.md says what each looks for.
CHECKS = sorted(
    [
        *SOLVER_CHECKS,
        *(
            "cell-types",
            "class-order",
            "counts",
            "entry",
            "filtered",
            "gene-names",
            "ids",
            "logarithms",
        ),
        *("missing-codes", "missing-times", "missing-values", "noise", "normal-tissue"),
        *("outliers", "panel", "relatives", "signs", "target-units", "times"),
        "training-samples",
    ]
)
