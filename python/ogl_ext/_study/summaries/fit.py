"""The stages of a fit to summary statistics, from the files to the result."""

import numpy as np
import scipy.sparse as sp

from ..._base import Array, Floats, checks
from ..._base.runtime import thread_setting
from ..._data.covariates import as_covariates
from ..._data.design import Design, as_design
from ..._data.identity import identify, used_columns
from ..._fit.checkpoints import Entry
from ..._fit.result import SolutionPath
from ..._losses.squared import Squared
from ..checks.noise import is_kept_empty
from ..findings.genome import genome_view
from ..findings.profiles import Effects, profiles
from ..findings.ranking import Ranking, rank_model
from ..inputs.gene_sets import is_pattern, read_collection
from ..models.finishing import MOST_SETS
from ..models.plink_score import score_table
from ..models.record import StudyRecord
from ..models.trained import TrainedModel
from ..options.commands import FitOptions
from ..result import DesignSummary, Folds, Result
from ..resume import digest, job_of
from ..run import Run
from .blocks import linkage_blocks
from .choice import Candidate, Search
from .disagreement import with_outliers_replaced
from .inputs import read_inputs
from .problem import Linkage, Penalty, Solutions, Solver
from .splitting import DRAWS


class SummaryFit:
    def __init__(self, options: FitOptions) -> None:
        self.options, self.summaries = options, read_inputs(options)
        panel, threads = self.summaries.panel, thread_setting(options.n_threads)
        self.design: Design = as_design(panel, threads)
        self.collection = read_collection(options, panel, tuple(panel.variants))
        if not options.has_weighted_groups and not any(map(is_pattern, options.groups or ())):
            self.collection = self.collection.without_repeats()
        blocks = linkage_blocks(panel, self.summaries.blocks)
        self.linkage = Linkage(self.design.core, blocks, threads)
        self.penalty = Penalty.of(
            self.collection.groups,
            options.overlap == "latent",
            float(options.l1),
            float(options.l2),
            bool(options.positive),
        )
        if options.ld_shrinkage:  # else the panel is the study itself
            self.summaries = with_outliers_replaced(self.summaries, self.linkage)
        self.search = Search(options, self.summaries, self.linkage, self.penalty)

    def job(self) -> Entry:
        summaries, groups, blocks = self.summaries, self.collection.groups, self.linkage.blocks
        digests = {
            "the names of the features": digest(self.design.names),
            "the summary statistics": digest(summaries.correlations, summaries.sample_sizes),
            "the blocks": digest(blocks.starts, blocks.indices),
            "the groups": digest(groups.starts, groups.indices, groups.weights, groups.names),
        }
        if self.options.cross_validates or any(self.search.shares):
            digests["the background"] = digest(self.search.shares)
        return job_of(self.options, digests, self.design.core, self.linkage.threads)

    def order_of(self, lambdas: Floats) -> Array:
        """Return the places of these descending λ, in the order in which the user gave them."""
        if self.options.lambdas is None:
            return np.arange(len(lambdas))
        given = checks.strengths(self.options.lambdas, "lambdas")
        return np.asarray(np.searchsorted(-lambdas, -given[given >= lambdas[-1]]))

    def path(
        self, chosen: Candidate, solver: Solver, found: Solutions, places: Array
    ) -> SolutionPath:
        """Make a path whose steps are the solutions at these `places`."""
        share, steps = chosen.objective.share, len(places)
        size, deviations = self.summaries.size, self.linkage.deviations
        columns = found.columns[places]
        coefs = self.penalty.by_variant(columns)
        dense = np.zeros((steps, len(deviations) if share else 0))
        for k in range(steps if share else 0):
            dense[k] = solver.background(coefs[[k]].toarray()[0]) / deviations
        coefs.data /= deviations[coefs.indices]
        used = used_columns(coefs, dense if share else None)
        no_covariates = as_covariates(None, len(self.summaries.panel), True)
        identity = identify(self.design, used, deviations, no_covariates, None, None)
        means = np.zeros(len(deviations))
        means[identity["recorded"]] = identity["means"]
        return SolutionPath(
            lambdas=chosen.lambdas[places],
            coefs=coefs,
            intercepts=0.0 - coefs @ means - (dense @ means if share else 0),
            covariate_coefs=np.zeros((steps, 0)),
            objectives=size * (0.5 + found.objectives[places]),
            gaps=size * found.gaps[places],
            converged=found.gaps[places] <= self.options.tol / 2,
            duals=np.zeros((steps, 0)),
            n_discarded=np.zeros(steps, int),
            n_iter=found.n_iter[places],
            screen_seconds=np.zeros(steps),
            solve_seconds=found.seconds[places],
            null_objective=size * (0.5 + solver.null_objective),
            classes=None,
            background=share,
            _background_coefs=dense,
            _loss=Squared.name,
            _group_norms=self.penalty.group_norms(columns),
            _group_names=self.collection.groups.names,
            _identity=identity,
        )

    def with_leading_sets(self, path: SolutionPath, step: int, ranking: Ranking) -> SolutionPath:
        """Record each leading set's part of the model, and its correlation with the trait."""
        collection, panel, sets = self.collection, self.linkage.hessian(), []
        for g in [g for g in ranking.selected if g < collection.count][:MOST_SETS]:
            part = sp.csr_array(collection.groups.table[[g]].multiply(path.coef(step)))
            part.eliminate_zeros()
            beta = part.toarray()[0] * self.linkage.deviations
            if (variance := beta @ panel.times(beta, self.linkage.threads)) > 0:
                correlation = beta @ self.summaries.correlations / np.sqrt(variance)
                terms = {"features": part.indices.tolist(), "weights": part.data.tolist()}
                sets.append({"name": collection.name(g), **terms, "correlation": correlation})
        return StudyRecord(from_summaries=True, leading_sets=sets).attached_to(path)

    def result(
        self, path: SolutionPath, chosen: Candidate, places: Array, limit: str | None, run: Run
    ) -> Result:
        options, summaries, collection = self.options, self.summaries, self.collection
        step, folds, performance = int(np.argmin(path.lambdas)), None, None
        if estimates := chosen.estimates and chosen.estimates.at(places):
            step = estimates.step(path.lambdas, options.rule) if chosen.selects else 0
            performance = estimates.performance(step)
            if not performance.better and options.lambdas is None and is_kept_empty("no variant"):
                step = 0
            folds = Folds(DRAWS, estimates.r2, estimates.r2_errors, estimates.converged, limit)
        ranking, deviations = rank_model(path, step, collection.count), self.linkage.deviations
        model = TrainedModel(self.with_leading_sets(path, step, ranking), step)
        effects = Effects(
            path, step, collection.genes, deviations, lambda: summaries.correlations[None]
        )
        genes = collection.genes
        if not options.genes:  # the groups are then the genes
            genes = collection.groups.take(np.arange(collection.count))
        size = round(summaries.size)
        design = DesignSummary(
            genotypes=True,
            covariates=[],
            clusters=None,
            n_clusters=size,
            paired=False,
            latent=options.overlap == "latent",
            background=options.background or ("auto" if any(self.search.shares) else 0.0),
        )
        return Result(
            seed=options.random_state,
            tol=options.tol,
            targets=(summaries.trait,),
            n_samples=size,
            design=design,
            collection=collection,
            model=model,
            folds=folds,
            performance=performance,
            score=score_table(summaries.panel, model, summaries.panel_ids),
            null_name="no variant",
            ranking=ranking,
            profiles=profiles(collection, effects, ranking, None, None),
            feature_genes=collection.genes_of_features(
                model.predictor.used, summaries.panel.variants
            ),
            genome=genome_view(summaries.panel, summaries.t, path.coef(step) * deviations, genes),
            command=run.command,
            notes=run.notes,
        )
