"""What a study has found. It holds nothing that could fit the data again."""

from dataclasses import dataclass
from typing import NamedTuple

from .._base import Floats, Mask
from .._base.notes import Note
from .._base.output import OutputTable
from .._select.performance import Performance
from .._select.stability import StabilityResult
from .findings.genome import GenomeView
from .findings.profiles import Profile
from .findings.ranking import Ranking
from .findings.views import Views
from .fitting.curves import HeldOutCurves
from .genes.evidence import Evidence
from .inputs.collection import GeneSets
from .models.trained import TrainedModel


class Folds(NamedTuple):
    """The cross-validation, at each λ. With summary statistics, the simulated splits."""

    n_folds: int
    mean_scores: Floats
    standard_errors: Floats
    converged: Mask
    limit: str | None  # the option that ended the path, if any did
    open_ended: bool = False  # whether the path went on for as long as the score rose


class DesignSummary(NamedTuple):
    """What a report says of the study's design."""

    genotypes: bool
    covariates: list[str]
    clusters: str | None  # the column that names them, or the pairs
    n_clusters: int  # or of samples, if they are independent
    paired: bool
    latent: bool
    background: float | str  # as it was asked for


@dataclass(frozen=True, kw_only=True)
class Result:
    command: str  # that repeats it
    seed: int
    tol: float
    targets: tuple[str, ...]
    n_samples: int
    design: DesignSummary
    collection: GeneSets
    model: TrainedModel
    folds: Folds | None
    performance: Performance | None
    against_background: Performance | None = None  # the same, with the background alone as its null
    held_out: OutputTable | None = None  # each sample's fold, outcome and out-of-fold prediction
    held_out_curves: HeldOutCurves | None = None
    score: OutputTable | None  # the weights for PLINK, if the features are genotypes
    null_name: str  # what the model without any feature has
    stability: StabilityResult | None = None  # only if halves were asked for
    evidence: Evidence | None = None  # None for `fit`, and for a study without replicates
    genes: OutputTable | None = None  # likewise
    views: Views | None = None  # None for `fit`
    ranking: Ranking
    profiles: list[Profile]  # of the user's groups, in the ranking's order
    genome: GenomeView | None = None  # for summary statistics
    notes: list[Note]
    first_note_on_model: int = 0  # the notes from there on are only about prediction

    @property
    def of_pathways(self) -> bool:
        return self.views is not None

    @property
    def of_summaries(self) -> bool:
        return self.genome is not None
