"""What a study has found. It holds nothing that could fit the data again."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .._base import Floats, Mask
from .._base.notes import Note
from .._base.output import OutputTable
from .._select.performance import Performance
from .._select.stability import StabilityResult
from .findings.findings import Findings
from .findings.genome import GenomeView
from .findings.profiles import Profile
from .findings.ranking import Ranking
from .findings.views import Views
from .fitting.curves import HeldOutCurves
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
    """A fitted model, and how well it predicts."""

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
    ranking: Ranking
    profiles: list[Profile]  # of the user's groups in the model; none for `pathways`
    genome: GenomeView | None = None  # for summary statistics
    notes: list[Note]
    feature_genes: dict[str, str] | None = None  # with --genes, those of the model's features

    def name_with_gene(self, g: int) -> str:
        """Name a group. A feature that is in none is followed by its gene."""
        name = self.collection.name(g)
        gene = (self.feature_genes or {}).get(name) if g >= self.collection.count else None
        return f"{name} ({gene})" if gene else name

    @property
    def of_summaries(self) -> bool:
        return self.genome is not None


@dataclass(frozen=True, kw_only=True)
class Pathways:
    """What `pathways` has found, in one comparison or in several."""

    command: str
    subject: str  # the outcome, or the table
    comparisons: list[Findings]
    names_comparisons: bool = False  # whether its tables have a column for that
    fit: Result | None = None  # the model for prediction, if there is one set of samples
    views: Views | None = None  # likewise
    levels: dict[str, "Pathways"] = field(default_factory=dict)  # of --by, by their folders
    notes: list[Note]
    notes_on_model: list[Note] = field(default_factory=list)  # those only about prediction
