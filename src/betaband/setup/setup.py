"""A study with its model opened and its methods chosen."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from betaband.analyses.base import Assessment
from betaband.analyses.sequence import Analyses
from betaband.backends import BACKENDS
from betaband.backends.base import Backend, BackendOptions, Context
from betaband.backends.fields import WithFields, fields_read
from betaband.columns import Columns, Model, Runs, length, take
from betaband.doe.designs import design_points, design_size
from betaband.evaluation.coarse import CoarseModel
from betaband.learning.adequacy.examination import examine
from betaband.learning.adequacy.findings import Adequacy
from betaband.learning.demands import Demands
from betaband.learning.recentring import MOST_ITERATIONS
from betaband.learning.rounds import Learner
from betaband.learning.start import starting_size
from betaband.reliability.effort import Effort
from betaband.reliability.estimators import ESTIMATORS
from betaband.reliability.problem import Problem, no_model
from betaband.reliability.questions.first_passage.estimator import over_time
from betaband.reliability.results.row import Row
from betaband.setup.coarse import open_coarse, sections
from betaband.setup.data_files import with_data
from betaband.setup.fields import with_fields
from betaband.setup.targets import governing_rows
from betaband.store.cache import distinct
from betaband.study.field_checks import spatial_fields
from betaband.study.files import Files
from betaband.study.load import check_limit_states
from betaband.study.options import Options, keyword
from betaband.study.sampling import Adaptive, Sampling
from betaband.study.types import Study
from betaband.surrogates import SURROGATES
from betaband.surrogates.base import LEAST_RUNS, SurrogateOptions
from betaband.uncertainty.inputs import Inputs


class NoSurrogate(Options):
    """Simulate the model itself."""


@dataclass(frozen=True)
class OpenModel:
    options: BackendOptions
    backend: Backend


class Setup:
    """Raises InputError for any section that is wrong in itself; `checks` looks at how they go together."""

    def __init__(
        self,
        study: Study,
        files: Files | None = None,
        *,
        open_model: bool = True,
        model: BackendOptions | None = None,
        coarse: BackendOptions | None = None,
    ) -> None:
        """`model` and `coarse` take the place of the backends' keys in the study."""
        self.files = files or Files()
        self.study = self.declared = study = with_data(study, self.files)
        """In `study` each field over space is replaced by its terms; `declared` has the field itself."""
        self.analyses = Analyses(study)
        self.inputs = Inputs(study)
        self.model: OpenModel | None = None
        if study.model is not None and open_model:
            options = model or study.document.choose(BACKENDS, "model", sections(study)[0])
            self.model = OpenModel(options, options.open(Context(study, self.files)))
            check_limit_states(study, self.model.backend.responses)
        if open_model or study.model is None:
            self.analyses.check(self.model.backend.responses if self.model else ())
        self.estimator = study.document.choose(ESTIMATORS, "reliability", study.reliability or {}, "auto")
        if study.time is not None:
            self.estimator = over_time(study, self.estimator)
        self._surrogate = self._choose_surrogate()
        if spatial_fields(study):
            self._expand_fields()
        self.coarse: CoarseModel | None = None
        if self.model:
            keys = sections(study)[1]
            given = coarse or (model if keys and not keys.model_extra else None)
            self.coarse = open_coarse(self.declared, self.files, self.inputs, self.backend, given)

    def _expand_fields(self) -> None:
        """A free model that reads a field is simulated itself, with all terms, unless a surrogate is asked for."""
        study, model = self.study, self.model.backend if self.model else None
        reads_fields = model is not None and bool(fields_read(model, spatial_fields(study)))
        asked = (
            study.surrogate or study.sampling or study.adaptive or self.analyses.testing_surrogate or sections(study)[1]
        )
        if reads_fields and self.cost == "free" and not asked:
            self._surrogate = None
        self.study = study = with_fields(study, model, is_direct=self._surrogate is None)
        self.analyses, self.inputs = Analyses(study), Inputs(study)
        if self.model and reads_fields:
            self.model = OpenModel(self.model.options, WithFields(self.backend, self.inputs.fields, self.inputs.names))

    def _choose_surrogate(self) -> SurrogateOptions | None:
        section = self.study.surrogate or {}
        for key, value in section.items():
            if keyword(key, ["type"]) == "type" and keyword(value, ["none"]) == "none":
                self.study.document.parse(NoSurrogate, ("surrogate",), {k: section[k] for k in section if k != key})
                return None
        return self.study.document.choose(SURROGATES, "surrogate", section, "auto")

    @property
    def backend(self) -> Backend:
        assert self.model is not None
        return self.model.backend

    @property
    def backends(self) -> list[Backend]:
        """The model and its coarse version, as far as there are any."""
        return [each.backend for each in (self.model, self.coarse) if each]

    @cached_property
    def varying(self) -> tuple[str, ...]:
        """The variables that the model reads, constants apart."""
        reads = self.backend.inputs if self.model else self.study.variables
        return tuple(name for name in self.study.variables if name in reads and name not in self.inputs.constants)

    @property
    def cost(self) -> str:
        return self.backend.cost if self.model else "free"

    @property
    def surrogate(self) -> SurrogateOptions | None:
        """None where the model itself is simulated. One that reads only constants needs one run and no surrogate."""
        return self._surrogate if self.model and self.varying else None

    @property
    def probes(self) -> bool:
        """Whether the analyses themselves ask for stored runs of the model."""
        if self.surrogate is None:
            return self.model is not None and self.cost != "free"
        is_cut = any(field.seed in self.backend.inputs for field in self.inputs.fields.values())
        return is_cut or bool(self.analyses.testing_surrogate)

    @cached_property
    def own_design(self) -> Columns | None:
        return self.surrogate.design(self.inputs, self.varying) if self.surrogate else None

    @property
    def adaptive(self) -> Adaptive | None:
        """Left out, rounds are the default wherever the backend and the surrogate allow them."""
        if self.surrogate is None:
            return None
        if self.study.adaptive or self.study.sampling or self.backend.given is not None or self.own_design is not None:
            return self.study.adaptive
        dimension = len(self.varying)
        return None if self.surrogate.refusal(Adaptive().budget(dimension), dimension, True) else Adaptive()

    @property
    def sampling(self) -> Sampling | None:
        """None where the rounds lay out their own start."""
        return self.study.sampling or (None if self.adaptive else Sampling())

    @cached_property
    def sampled_points(self) -> Columns:
        """Each point once: a design over discrete variables alone would repeat some."""
        points = design_points(self.sampling or Sampling(), self.inputs, self.varying, self.study.seed)
        return take(points, distinct(points)[0]) if self._all_discrete else points

    @property
    def _all_discrete(self) -> bool:
        return self.inputs.listed.keys() >= set(self.varying)

    @property
    def planned_runs(self) -> int:
        """The size of the first design."""
        if self.surrogate is None:
            return 0
        if self.backend.given is not None:
            return len(self.backend.given)
        if self.own_design is not None:
            return length(self.own_design)
        if self.sampling is not None:
            return length(self.sampled_points) if self._all_discrete else design_size(self.sampling, len(self.varying))
        assert self.adaptive is not None
        size = LEAST_RUNS if self.coarse else starting_size(len(self.varying))  # the rounds add the rest if need be
        return min(size, self.adaptive.budget(len(self.varying)))

    @property
    def budget(self) -> int:
        """About the most runs that the first design and the rounds make together."""
        if self.adaptive:
            return self.adaptive.budget(len(self.varying))
        return self.planned_runs + self.recentres * MOST_ITERATIONS * 2 * (2 * len(self.varying) + 1)

    @property
    def recentres(self) -> bool:
        is_sampled = self.surrogate is not None and self.own_design is None and self.backend.given is None
        return is_sampled and self.sampling is not None and self.sampling.recentre

    @property
    def reuses(self) -> bool:
        return self.adaptive is not None and self.adaptive.reuse

    def model_points(self, points: Columns) -> Columns:
        """Exactly the columns that the backend reads; constants are filled in."""
        count, constants, points = length(points), self.inputs.constants, self.inputs.admissible(points)
        return {n: points[n] if n in points else np.full(count, constants[n]) for n in self.backend.inputs}

    @cached_property
    def _posed(self) -> Problem:
        return self.analyses.pose(
            replace(Problem.of(self.study, self.inputs), reads=self.backend.inputs if self.model else ())
        )

    def examined(self, problem: Problem, runs: Runs) -> Adequacy:
        """What the runs can show of the error of the surrogate that `problem` is on."""
        designs = None if {"optimize", "calibrate"} & self.analyses.asked.keys() else self.study.designs()
        fixed = self.adaptive is None and self.own_design is None
        return examine(problem, runs, designs, self.study.seed, fixed=fixed, given=self.backend.given is not None)

    def problem(self, model: Model = no_model) -> Problem:
        problem = self._posed
        if self.model is None:
            return problem
        backend = self.backend
        effort = Effort.of_model(backend.cost if self.varying else "free", backend.digits)
        return problem.with_model(model, backend.inputs, effort, self.model.options.on_failure)

    def demands(self, problem: Problem, earlier: dict[str, Any]) -> Demands:
        return self.analyses.demands(Assessment(self.study, problem, self.estimator, earlier=earlier))

    def rows(self, problem: Problem) -> list[Row]:
        return governing_rows(Assessment(self.study, problem, self.estimator))

    @cached_property
    def learner(self) -> Learner:
        assert self.surrogate is not None and self.adaptive is not None
        may_collapse = self.model is not None and self.backend.may_collapse
        return Learner(
            self.problem(),
            self.surrogate,
            self.adaptive,
            self.demands,
            self.study.seed,
            may_collapse,
            self.estimator.bounds,
            self.coarse.cost if self.coarse else None,
            self.rows,
        )
