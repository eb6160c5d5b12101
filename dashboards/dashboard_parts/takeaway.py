"""What a user takes from a trial: the Python that repeats it, and the site report."""

from __future__ import annotations

import krigbook as kb
from dashboard_parts.sites import CELLS
from dashboard_parts.trial import Trial
from krigbook.course.archive import zipped_report


def python(trial: Trial) -> str:
    """A script that gives the page's fit, and its maps and validation in full precision."""
    site, scales = trial.site, trial.scales
    lines = [
        '"""The prior chosen in krigbook\'s prior sensitivity dashboard."""',
        "",
        "import scipy.stats",
        "",
        "import krigbook as kb",
        "",
        site.code,
        f"grid = kb.Grid.covering(survey, {CELLS}, outline)",
    ]
    if trial.samples < len(site.survey):
        lines.append(f"survey = survey.subset({site.rows(trial.samples).tolist()})")
    baseline = scales.prior(trial.baseline) if trial.baseline else kb.Prior()
    lines += [
        "",
        f"prior = {scales.prior(trial.belief)!r}",
        f"baseline = {baseline!r}",
        f"model = {kb.BayesianKriging(trial.kernel, transform=scales.setting)!r}",
        "default = model.fit(survey)",
        "fit = default.with_prior(prior)",
        "",
        f"threshold = {trial.threshold!r}",
        "maps = fit.map(grid, thresholds=[threshold])",
        "print(fit.leave_one_out())",
        "table = default.with_prior(baseline).sensitivity(",
        '    {"yours": prior}, threshold=threshold, grid=grid, cells=len(grid)',
        ")",
        'print(table.attrs["verdict"])',
        "print(kb.priors.conflict(fit))",
    ]
    return "\n".join(lines) + "\n"


def report(trial: Trial) -> bytes:
    """The folder that `krigbook report` would write for this fit, as a zip file."""
    fit = trial.fitted.fit.with_prior(trial.scales.prior(trial.belief))
    return zipped_report(fit, grid=trial.site.grid, threshold=trial.threshold)
