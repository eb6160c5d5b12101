"""The sections of a release report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import krigbook as kb
from krigbook.core.advice import without_advice
from krigbook.core.errors import warn
from krigbook.decisions.assessment import estimate
from krigbook.release import Release, Unit
from krigbook.report import scan
from krigbook.report.blocks import (
    Block,
    Bullets,
    Facts,
    Figure,
    Headlines,
    Paragraph,
    Section,
    Sketch,
    Table,
)
from krigbook.report.furnishing import Furnishing
from krigbook.report.release import findings
from krigbook.report.release.tables import MOST_ROWS, TEST_NAMES, release_table
from krigbook.report.script import Script
from krigbook.report.wording import chance, count, listed, number, span, the

_NOT_APPROVAL = "This report supports a decision. It is not a regulator's approval."
_MOST_LINKS = 6


@dataclass(frozen=True)
class Page:
    """Writes the sections on a `release` that the `script` has made."""

    script: Script
    release: Release
    notes: Sequence[str]
    hot_spots: bool
    furnish: Furnishing

    @property
    def _only(self) -> Unit | None:
        units = list(self.release.units.values())
        return units[0] if len(units) == 1 else None

    @property
    def _has_factors(self) -> bool:
        return bool(self.release.job.rule.area_factors)

    def _lead(self, unit: Unit) -> str:
        return "" if self._only else f"{unit.name}."

    def _table(self, name: str, caption: str) -> Table:
        return Table(self.script.show(release_table, self.release, name), caption)

    def _map(self, layer: str) -> Sketch:
        width, height = (len(axis) for axis in self.release.grid.axes)
        size = 640 if width > 1.8 * height else 300
        return self.furnish(self.script.show(kb.plots.release_map, self.release, layer, size=size))

    def body(self) -> list[Section]:
        return [
            self._next(),
            self._rule(),
            self._tests(),
            *self._scan(),
            self._data(),
            self._method(),
        ]

    def conclusion(self, warnings: Sequence[str]) -> Section:
        release, unit = self.release, self._only
        if unit is not None:
            lead = f"The survey unit {findings.VERDICTS[unit.verdict]}."
            opening = Paragraph(findings.result(unit, release), lead, unit.verdict != "meets")
            blocks: list[Block] = [opening, Headlines(self._headlines(unit))]
        else:
            blocks = [self._tally(), self._table("units", "Medians, with their 90 % intervals.")]
        closing = [*self.notes, _NOT_APPROVAL]
        if warnings:
            closing.append(f"Read {the(len(warnings), 'warning')} under “Warnings and limits”.")
        second, words = "p_above", "a sample there would exceed 1"
        if self._has_factors:
            second, words = (
                "p_failing",
                "a place lies in an elevated area that fails, alone or in the sum",
            )
        caption = f"The sum of fractions, and the probability that {words}. {self.furnish.caption}"
        figure = Figure([self._map("median"), self._map(second)], caption)
        return Section("Conclusion", [*blocks, Paragraph(" ".join(closing)), figure])

    def _tally(self) -> Paragraph:
        units = self.release.units.values()
        named = {
            verdict: [unit.name for unit in units if unit.verdict == verdict]
            for verdict in findings.VERDICTS
        }
        met = len(named["meets"])
        words = {"meets": "Meets it", "fails": "Does not meet it", "not shown": "Not shown"}
        text = " ".join(f"{words[k]}: {listed(names)}." for k, names in named.items() if names)
        lead = f"{met} of {len(units)} survey units {'meets' if met == 1 else 'meet'} the rule."
        together = f"The probability that they all do is {chance(self.release.p_meets)}."
        known = not any(unit.unsampled for unit in units)
        return Paragraph(f"{text} {together * known}".strip(), lead, met < len(units))

    def _headlines(self, unit: Unit) -> list[tuple[str, str, str]]:
        mean, area = (list(estimate(draws).values()) for draws in (unit.mean, unit.area_above))
        subject = "the whole rule" if self._has_factors else "the limit on the mean"
        test = TEST_NAMES[unit.test.test]
        return [
            (
                f"Probability of meeting {subject}",
                findings.odds(unit),
                f"{findings.needed(unit)} is needed",
            ),
            ("Mean sum of fractions", number(mean[0]), f"90 % interval {span(mean[1], mean[2])}"),
            (
                "Area above 1",
                number(area[0], "m²"),
                f"{span(area[1], area[2])}, of {number(unit.size, 'm²')}",
            ),
            (
                test[0].upper() + test[1:],
                "passed" if unit.test.passed else "not passed",
                count(unit.test.n, "planned result"),
            ),
        ]

    def _next(self) -> Section:
        release, blocks = self.release, list[Block]()
        for unit in release.units.values():
            if not self._only:
                lead = f"{unit.name} {findings.VERDICTS[unit.verdict]}."
                blocks.append(Paragraph(findings.result(unit, release), lead))
            blocks.append(Bullets(findings.steps(unit, release)))
        proposed = len(release.next_samples())
        if proposed or any(unit.clean.any() for unit in release.units.values()):
            caption = "The ground to clean" + ", and the places to sample" * bool(proposed) + "."
            blocks.append(Figure(self._map("clean"), caption))
        if proposed:
            caption = "Where to sample. Each gain in the mean includes those before it in its unit."
            blocks.append(self._table("next", caption))
        return Section("What to do next", blocks)

    def _rule(self) -> Section:
        job = self.release.job
        text = (
            "Each nuclide's activity is divided by its limit, and these fractions are added up. A "
            "unit meets the rule if their mean over it is at most 1"
        )
        if self._has_factors:
            text += (
                ", and if its elevated areas, where the sum is above 1, meet their limits times "
                "the area factors: each alone, and all together with the mean."
            )
        else:
            text += ". No area factors were given, so the probability does not judge small areas."
        if job.background:
            text += " The mean of the reference area is subtracted first, with its uncertainty."
        means = self.script.show(kb.plots.release_means, self.release)
        blocks: list[Block] = [
            Paragraph(text),
            self._table("nuclides", "The nuclides. A mean fraction has its 90 % interval."),
            Figure(means, "Mean fractions of the limit."),
        ]
        if self._has_factors:
            blocks.append(self._table("factors", "The area factors."))
            blocks.append(self._table("parts", "The parts of the rule."))
            caption = "The probability that a sample would exceed 1."
            blocks.append(Figure(self._map("p_above"), caption))
        return Section("The rule", blocks)

    def _tests(self) -> Section:
        release = self.release
        text = (
            "The rank-sum test compares the sums of the planned samples with those of the "
            "reference area raised by the limit; with non-detects it is Gehan's test."
            if release.job.background
            else "The Sign test counts the planned samples whose sum of fractions is below 1."
        )
        text += (
            f" It accepts a risk of {100 * release.alpha:.6g} % of passing a unit whose median is "
            "at the limit. Chosen samples inform the maps, and are left out of it. The comparison "
            "of elevated measurements takes every sample, as a share of the limit times its area "
            "factor."
        )
        blocks: list[Block] = [Paragraph(text), self._table("tests", "The regulator's tests.")]
        for unit in release.units.values():
            if why := findings.disagreement(unit):
                blocks.append(Paragraph(why, self._lead(unit) or "Why they disagree."))
            notes = [note for test in (unit.test, unit.elevated) if test for note in test.notes]
            if notes:
                blocks.append(Paragraph(" ".join(map(without_advice, notes)), self._lead(unit)))
        return Section("The regulator's tests", blocks)

    def _scan(self) -> list[Section]:
        release, script = self.release, self.script
        if release.link is None:
            return []
        link, grid = script.get(release, "link"), script.get(release, "grid")
        blocks: list[Block] = [Facts(scan.facts(link, grid, len(release.samples)))]
        figures: list[Any] = [self.furnish(script.show(kb.plots.scan_map, link, grid, size=300))]
        for name, unit in release.sampled.items():
            known = script.get(script.item(script.get(release, "units"), name), "nuclides")
            words = []
            for nuclide, each in unit.nuclides.items():
                if each.scanned is None:
                    words.append(
                        f"The scan is not used for {nuclide}, which has too few detections."
                    )
                    continue
                words.append(scan.link_words(each.scanned))
                if doubt := scan.extrapolation(each.scanned, unit.grid):
                    warn(doubt if self._only else f"{name}: {doubt}")
                title: dict[str, Any] = {} if self._only else {"title": name}
                if len(figures) < _MOST_LINKS:
                    scanned = script.get(script.item(known, nuclide), "scanned")
                    figures.append(script.show(kb.plots.scan_link, scanned, **title))
            blocks.append(Paragraph(" ".join(words), self._lead(unit)))
        if any(e.follows_scan for unit in release.units.values() for e in unit.nuclides.values()):
            blocks.append(Paragraph(scan.background_words(link)))
        caption = "The scan, blank where it has no reading, and the results against it."
        return [Section("The scan", [*blocks, Figure(figures, caption)])]

    def _data(self) -> Section:
        job, sums, grid = self.release.job, self.release.samples, self.release.grid
        about, planned = job.survey.about, int(sums.planned.sum())
        rows = [
            ("File", about.source),
            (
                "Sampled places",
                f"{len(sums):,}: {planned:,} planned, {len(sums) - planned:,} chosen",
            ),
            (
                "Cells",
                f"{len(grid):,} of side {number(grid.cell_size[0], about.coord_unit or 'm')}",
            ),
        ]
        rows += [("Coordinate system", about.crs)] * bool(about.crs)
        notes = dict.fromkeys(note for each in job.accounts.values() for note in each.notes)
        rows += [("Note", without_advice(note)) for note in notes]
        which = f"The {MOST_ROWS} highest samples" if len(sums) > MOST_ROWS else "The samples"
        caption = (
            f"{which}, before any background is subtracted. A range runs from non-detects as zero "
            "to non-detects at their limits. Of replicates, the highest stands."
        )
        return Section("The samples", [Facts(rows), self._table("samples", caption)], appendix=True)

    def _method(self) -> Section:
        draws = len(self.release.mean)
        text = (
            "Each nuclide is fitted by Bayesian kriging, with each result's stated uncertainty, "
            "and with each non-detect as an unknown value below its limit. The nuclides are then "
            f"drawn together {draws:,} times, correlated as in the samples. A draw is one "
            "possible unit, and the probability is the share of the draws that meet the rule."
        )
        caption = (
            "The models, and the share of the samples inside the 90 % interval that the others "
            "give. The parameters stay as fitted, which flatters a small survey."
        )
        return Section("Method", [Paragraph(text), self._table("models", caption)], appendix=True)

    def limits(self, warnings: Sequence[str]) -> Section:
        known = [
            f"{_NOT_APPROVAL} The limits, area factors and ratios are the user's own.",
            "The sum covers only the nuclides of the rule, at the dates of their results. Nothing "
            "is corrected for decay, and nothing is said of what lies under the sampled layer.",
            "The draws allow for hot spots that no sample touched, like those of dense real "
            "surveys. They do not cover a particle or source that neither the samples nor the scan "
            "hint at."
            if self.hot_spots
            else "The draws make no allowance for hot spots that no sample touched, so on a real "
            "site the probability is too high.",
            "Stated uncertainties are taken as independent. An error of calibration that all the "
            "results share is not included.",
            "The probability changes by about a percentage point with the random seed. Do not try "
            "seeds until a unit passes.",
        ]
        alerts = [Paragraph(warning, alert=True) for warning in warnings]
        opening = alerts or [
            Paragraph("The analysis raised no warning. These limits always apply:")
        ]
        return Section("Warnings and limits", [*opening, Bullets(known)])
