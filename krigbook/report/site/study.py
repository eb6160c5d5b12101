"""Every calculation behind a site report, made once and recorded for its notebook."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import krigbook as kb
from krigbook.core import memory
from krigbook.core.errors import InputError, holding_warnings, warn
from krigbook.core.transforms import IDENTITY
from krigbook.report import scan, wording
from krigbook.report.blocks import Block, Paragraph, Sketch
from krigbook.report.furnishing import Furnishing
from krigbook.report.script import Script
from krigbook.report.settings import Settings
from krigbook.report.site import doubts, prior_words, thinning
from krigbook.report.site.validation_tables import MOST_REFITTED

if TYPE_CHECKING:
    import pandas as pd

# Sums over a site need no finer grid than this, and 1,000 draws on it take 200 MB.
MOST_SIMULATED_CELLS = 25_000
MOST_LAYERS = 12


@dataclass
class Study:
    """The inputs, and the results that `compute` adds. `steps` are the notebook's first cells."""

    script: Script
    settings: Settings
    survey: kb.Survey
    account: kb.io.Account | None = None
    outline: Any = None
    zones: dict[str, Any] | None = None
    grid: kb.Grid | None = None
    grid_was_given: bool = False
    targets: kb.io.Targets | None = None
    steps: list[Block] = field(default_factory=list)
    sketches: dict[str, Sketch] = field(default_factory=dict)

    fit: Any = None
    scanned: kb.scans.ScanFit | None = None
    validation: kb.Validation = field(init=False)
    baselines: dict[str, kb.Validation] = field(default_factory=dict)
    baseline_remarks: list[str] = field(default_factory=list)
    maps: Any = None
    points: pd.DataFrame | None = None
    sensitivity: pd.DataFrame | None = None
    conflict: kb.priors.Conflict | None = None
    assessment: kb.decisions.Assessment | None = None
    classes: kb.decisions.Classes | None = None
    blocks: kb.decisions.Blocks | None = None
    plan: kb.decisions.Proposal | None = None
    shown: kb.Survey = field(init=False)
    shown_maps: Any = None
    untested_gaps: str = ""
    outliers: str = ""
    scan_peaks: str = ""
    unsurveyed: str = ""
    cautions: list[str] = field(default_factory=list)

    def step(self, comment: str) -> None:
        """End a cell of the notebook, with a line of text above it."""
        if (cell := self.script.cell()).source:
            self.steps += [Paragraph(comment), cell]
        memory.trim()

    def compute(self, reached: Callable[[str], None]) -> None:
        """Validate the fit, predict with it, and draw what follows for the site.

        `reached` is told of each stage whose results are in, so that their figures can be begun.
        """
        self.shown = self.survey
        if len(self.survey) > thinning.MOST_SAMPLES:
            seed = self.settings.seed
            self.shown = self.script.let("shown", kb.report.some_samples, self.survey, seed)
            self.step("Choose the samples to draw.")
        reached("fit")
        self._validate()
        self.step("Validate it, beside ordinary kriging.")
        reached("validation")
        self._predict()
        self.step("Predict.")
        reached("maps")
        self._doubt()
        # This mostly takes one core, which leaves the other to draw the maps.
        if self.is_bayesian:
            self._vary_priors()
            self._check_prior()
            self.step("Try other priors.")
        vars(self.fit).pop("_folds", None)  # Nothing needs them now, and the draws need the room.
        if self.grid is not None:
            self._decide(self.grid)
            self.step("Simulate the whole site, for its mean, total and areas.")
        self._caution()
        reached("decisions")

    def _doubt(self) -> None:
        survey, grid = self.survey, self.grid
        found = [doubts.few_samples(survey)]
        lowest = [] if self.points is None else [float(self.points["q05"].min())]
        if grid is not None:
            self.untested_gaps = doubts.untested_gaps(survey, grid)
            found += [doubts.few_cells(grid), doubts.on_a_line(survey), self.untested_gaps]
            if self.outline is None and not self.grid_was_given:
                found.append(doubts.ground_left_out(survey, grid))
            if self.scanned is not None:
                self.scan_peaks = scan.unsampled_peaks(self.scanned, grid)
                found += [self.scan_peaks, scan.extrapolation(self.scanned, grid)]
            lowest.append(float(self.maps["quantiles"].min()))
        self.outliers = doubts.outliers(self.validation)
        for doubt in filter(None, [*found, self.outliers, doubts.zeros(survey, min(lowest))]):
            warn(doubt)

    def _caution(self) -> None:
        """Find where the answer says more than the samples do, which must stand beside it."""
        survey, grid, levels = self.survey, self.grid, self.settings.threshold
        found = [doubts.far_threshold(survey, level) for level in levels]
        if grid is not None and self.classes is not None:
            found.append(doubts.exceedances_called_clean(survey, self.classes))
            found.append(doubts.exceedances_off_site(survey, grid, levels[0]))
        found += [doubts.open_results(survey, level) for level in levels[:1]]
        if grid is not None:
            self.unsurveyed = doubts.unsurveyed(survey, grid)
            found += [self.unsurveyed, doubts.short_grid(grid) if self.grid_was_given else ""]
        if self.zones is not None:
            found.append(doubts.empty_zones(survey, self.zones))
        self.cautions = list(filter(None, found))
        for caution in self.cautions:
            warn(caution)

    def _validate(self) -> None:
        let, seed = self.script.let, self.settings.seed
        self.validation = let("validation", self.fit.leave_one_out)
        usual: list[tuple[str, str, dict[str, Any]]] = [("ordinary kriging", "ordinary", {})]
        survey = self.modelled
        if self.is_skewed and (survey.values > 0).all():
            usual.append(("ordinary kriging of logarithms", "ordinary_log", {"transform": "log"}))
        for name, variable, options in usual:
            # Doubts about a method that is only shown for comparison are none about the result.
            with holding_warnings() as remarks:
                try:
                    self.baselines[name] = let(
                        variable, kb.report.ordinary_kriging, survey, **options, seed=seed
                    )
                except InputError as error:
                    remarks.append(f"It could not be fitted. {error}")
            self.baseline_remarks += [f"On {name}: {remark}" for remark in remarks]

    def _predict(self) -> None:
        let, thresholds = self.script.let, list(self.settings.threshold)
        if self.grid is not None:
            self.maps = self.shown_maps = let(
                "maps", self.predictor.map, self.grid, thresholds=thresholds
            )
            if thinning.stride(self.maps) > 1:
                self.shown_maps = let("shown_maps", kb.report.coarsened, self.maps)
        if self.targets is not None:
            self.points = let(
                "points", kb.report.predictions_at, self.predictor, self.targets, thresholds
            )

    def _decide(self, grid: kb.Grid) -> None:
        let, settings, decisions = self.script.let, self.settings, kb.decisions
        common: dict[str, Any] = {**self.threshold_option, "seed": settings.seed}
        if len(grid) > MOST_SIMULATED_CELLS and settings.block is None:
            grid = let("coarse_grid", kb.report.coarser_grid, grid, MOST_SIMULATED_CELLS)
        if settings.threshold:
            options = {**self.threshold_option, "risk": settings.risk}
            self.classes = let("classes", decisions.classify, self.maps, **options)
        # These draws come first, so that they are gone before the site's own fill the memory.
        if count := min(settings.next_samples, len(grid)):
            goal: dict[str, Any] = {"seed": settings.seed}
            # Where no cell is in doubt, no sample can lessen the misclassification.
            if self.classes is not None and (self.classes.codes == 1).any():
                goal = {**common, "goal": "misclassification"}
            self.plan = let("plan", decisions.next_samples, self.predictor, grid, count, **goal)
            memory.trim()
        plain: dict[str, Any] = {} if settings.hot_spots else {"hot_spots": False}
        options = {"n": settings.draws, **common, **plain}
        if self.scanned is None:
            self.assessment = let("site", decisions.assess, self.fit, grid, **options)
        else:
            self.assessment = let("site", self.scanned.assess, grid, **options)
        if settings.block is not None:
            self.blocks = let("blocks", self.assessment.blocks, settings.block)

    def _vary_priors(self) -> None:
        options: dict[str, Any] = dict(self.threshold_option)
        if self.grid is not None and self.scanned is not None:
            options["grid"] = self.script.let("scanned_grid", self.scanned.on, self.grid)
        elif self.grid is not None:
            options["grid"] = self.grid
        elif self.targets is not None:
            options["grid"] = self.script.get(self.targets, "coords")
            options["covariates"] = self.script.get(self.targets, "covariates")
        # Among so many samples a prior cannot sway the validation, which is slow to repeat.
        if len(self.survey) > MOST_REFITTED:
            options["validate"] = False
        try:
            self.sensitivity = self.script.let("sensitivity", self.fit.sensitivity, **options)
        except InputError as error:
            warn(f"No other prior could be tried. {error}")

    def _check_prior(self) -> None:
        if self.fit.model.prior == kb.Prior():
            return
        try:
            seed = self.settings.seed
            self.conflict = self.script.let("conflict", kb.priors.conflict, self.fit, seed=seed)
        except InputError as error:
            warn(f"The prior could not be checked against the data. {error}")

    @property
    def predictor(self) -> Any:
        """The fit; with a scan, the one that looks the scan up by itself."""
        return self.scanned or self.fit

    @property
    def conflicts(self) -> list[str]:
        """Where the data contradict the prior, in words."""
        return [] if self.conflict is None else prior_words.conflicts(self.fit, self.conflict)

    @property
    def counted(self) -> int:
        """How many samples the model's parameters were learnt from."""
        return min(len(self.fit.inferred.problem), len(self.survey))

    @property
    def zeros_below_limit(self) -> int:
        """How many results of zero the model took as non-detects."""
        return int(self.fit.survey.censored.sum() - self.survey.censored.sum())

    @property
    def modelled(self) -> kb.Survey:
        """The survey as the model took it."""
        return self.script.get(self.fit, "survey") if self.zeros_below_limit else self.survey

    @property
    def neighbours(self) -> int | None:
        """How many of the nearest samples a prediction uses; None if it uses them all."""
        count = self.fit.model.neighbours
        return count if count is not None and count < len(self.survey) else None

    @property
    def is_bayesian(self) -> bool:
        return isinstance(self.fit.model, kb.BayesianKriging)

    @property
    def is_skewed(self) -> bool:
        """Whether the model works on a scale that draws in high values."""
        best = self.fit.parameters.transform
        return best != IDENTITY and best.parameters.get("power", 0) < 1

    @property
    def was_projected(self) -> bool:
        """Whether the file gave longitude and latitude."""
        return self.survey.about.from_degrees

    @property
    def unit(self) -> str:
        return self.survey.about.unit

    @property
    def notes(self) -> list[str]:
        """Remarks on the data that are not warnings."""
        about = self.survey.about
        known = self.account.notes if self.account else (about.credit, *about.notes)
        return [note for note in (*known, *self.settings.note) if note]

    @cached_property
    def digits(self) -> int:
        """Significant digits enough to tell the values apart."""
        values = self.survey.values
        return wording.digits_for(values.mean(), values.mean() + values.std() / len(values) ** 0.5)

    def extent(self, size: float) -> str:
        """A length, area or volume with its unit, and a large area also in hectares or km²."""
        unit, dimensions = self.survey.about.coord_unit, self.survey.dimensions
        power = ["", "²", "³"][dimensions - 1]
        text = wording.number(size, unit + power if unit else f"units{power}")
        if (unit, dimensions) != ("m", 2) or size < 1e5:
            return text
        other = (
            wording.number(size / 1e4, "ha") if size < 1e7 else wording.number(size / 1e6, "km²")
        )
        return f"{text} ({other})"

    @property
    def threshold_option(self) -> dict[str, Any]:
        """The keyword for the first threshold, on which the decisions rest; empty without one."""
        return {"threshold": self.settings.threshold[0]} if self.settings.threshold else {}

    @property
    def outline_option(self) -> dict[str, Any]:
        return {} if self.outline is None else {"outline": self.outline}

    def map_size(self, tallest: int = 0) -> int:
        """A map's longer side in pixels: one of two abreast, or one alone, up to `tallest`."""
        corners = [self.survey.coords[:, :2]] + ([self.grid.points[:, :2]] if self.grid else [])
        width, height = np.ptp(np.vstack(corners), axis=0)
        shape = width / height if height else math.inf
        if tallest:
            return int(
                min(tallest, 660 / max(shape, 1e-9)) if shape < 1 else min(660, tallest * shape)
            )
        if shape > 1.6 and self.survey.dimensions == 2:
            return int(min(640, 300 * shape))
        return int(min(380, 290 / min(shape or 1, 1)))

    @cached_property
    def furnish(self) -> Furnishing:
        return Furnishing(self.script, self.survey.about.coord_unit)

    def draw_map(self, function: str, *args: Any, deciding: bool = False, **options: Any) -> Sketch:
        """A map of `kb.plots`, with the samples and all else that every map shows.

        One that is `deciding` is drawn large, and in 3-D for every layer however many there are.
        The same map is given to each section that asks for it, so that it is drawn only once.
        """
        shared: dict[str, Any] = {"survey": self.shown, **self.outline_option}
        if self.survey.dimensions > 1:
            shared["size"] = self.map_size(470 * (deciding and self.survey.dimensions == 2))
        if self.grid is not None and self.grid.dimensions == 3 and function != "proposal_map":
            levels = self.grid.axes[2]
            count = len(levels) if deciding else min(len(levels), MOST_LAYERS)
            shared["z"] = levels[
                np.linspace(0, len(levels) - 1, count).round().astype(int)
            ].tolist()
        sketch = self.script.draw(f"plots.{function}", *args, **options, **shared)
        sketch = sketch if self.survey.dimensions == 1 else self.furnish(sketch)
        return self.sketches.setdefault(sketch.code, sketch)
