"""What a study stores with its path, beyond what the solver needs in order to predict."""

import operator
from dataclasses import asdict, dataclass
from typing import Any

from ..._fit.result import SolutionPath, details, study_data, with_study_data
from ..._fit.stored import finite_numbers


@dataclass(frozen=True, kw_only=True)
class StudyRecord:
    """The member `study` of a model file has these fields. One that is None is not known."""

    # The columns that a new cohort is expected to have under the same names.
    pairs_name: str | None = None
    strata_name: str | None = None
    entry_name: str | None = None
    pseudobulk_names: list[str] | None = None
    plink_covariates: list[str] | None = None  # those that came with the genotypes
    layer: str | None = None  # of the AnnData, if one was named
    second_names: list[Any] | None = None  # each feature whose name is repeated, and another name
    from_summaries: bool = False  # if so, it predicts standard deviations of an unknown trait
    # The intercepts and covariate_coefs of the model without features.
    null_model: dict[str, Any] | None = None
    # For each: its name, its features, their weights in its score, and that score's correlation
    # with the outcome.
    leading_sets: list[dict[str, Any]] | None = None
    sample_digests: list[int] | None = None  # only in a model of format 3

    @classmethod
    def of(cls, path: SolutionPath) -> "StudyRecord":
        return cls(**study_data(path))

    def attached_to(self, path: SolutionPath) -> SolutionPath:
        """Return the path with this record in place of its own."""
        known = {name: value for name, value in asdict(self).items() if value is not None}
        return with_study_data(path, known)

    def check(self, path: SolutionPath) -> None:
        """Raise an error if a record that was read from a file cannot belong to this path."""
        identity, outputs = details(path).identity, details(path).outputs
        names = [self.pairs_name, self.strata_name, self.entry_name, self.layer]
        names += [*(self.plink_covariates or ()), *(self.pseudobulk_names or ())]
        if not all(isinstance(name, str | None) for name in names):
            raise ValueError("the name of a column is not text")
        for feature, name in self.second_names or ():
            is_known = operator.index(feature) in range(len(identity["feature_names"] or ()))
            if not is_known or not isinstance(name, str):
                raise ValueError("second_names disagrees with feature_names")
        if null := self.null_model:
            finite_numbers(null["intercepts"], outputs)
            finite_numbers(null["covariate_coefs"], outputs, path.covariate_coefs.shape[1])
        for each in self.leading_sets or ():
            finite_numbers([*each["weights"], each["correlation"]], len(each["features"]) + 1)
            is_recorded = {*identity["recorded"]}.issuperset(map(operator.index, each["features"]))
            if not is_recorded or not isinstance(each["name"], str):
                raise ValueError("leading_sets disagrees with recorded")
        if not all(isinstance(digest, int) for digest in self.sample_digests or ()):
            raise ValueError("sample_digests has the wrong type")
