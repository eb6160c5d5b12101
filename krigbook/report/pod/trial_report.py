"""The report on an inspection trial, from signals or from hits and misses."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from krigbook.core.advice import flag, without_advice
from krigbook.pod import RepeatedTrial
from krigbook.report import provenance
from krigbook.report.blocks import Section
from krigbook.report.document import Report, noted_warnings
from krigbook.report.pod import trial_sections as sections
from krigbook.report.pod.settings import OF_SIMULATORS, PodSettings
from krigbook.report.pod.study import Study, study_of
from krigbook.report.pod.system import read_notes, system_section
from krigbook.report.script import Script


def trial_report(file: Path, settings: PodSettings) -> Report:
    """The report on a file of signals, or of hits and misses."""
    settings.refuse(OF_SIMULATORS, f"Without {flag('simulator')} the file is a trial")
    script = Script()
    inputs = provenance.Inputs(script)
    with noted_warnings() as issued:
        kept = inputs.keep(file)
        notes = None if settings.notes is None else read_notes(inputs.keep(Path(settings.notes)))
        study = study_of(script, kept, settings)
        body = [
            Section("The calculation", [script.cell()], notebook_only=True),
            sections.detection_curve(study),
            *sections.threshold(study),
            sections.false_calls(study),
            system_section(notes),
            sections.data(study, file.name),
        ]
        method = [*sections.sources_of_scatter(study), sections.assumptions(study)]
    warnings = [without_advice(warning) for warning in issued]
    command = ["krigbook", "pod", inputs.copy_of(file), *settings.flags(inputs), "--out=repeat"]
    kind = "Hit/miss" if study.trial.is_hit_miss else "Signal-response"
    table = study.curve.curve(calibrated=True)
    return Report(
        title=settings.title or "Probability of detection",
        subtitle=" · ".join(filter(None, [f"{kind} analysis of {study.extent}", settings.author])),
        sections=[
            sections.conclusion(study, warnings),
            *body,
            sections.limits(study, warnings),
            *(replace(section, appendix=True) for section in method),
            provenance.section(inputs, command),
        ],
        summary=_summary(study) | {"warnings": warnings, "inputs": inputs.checksums},
        files={**inputs.files, "pod.csv": table.to_csv(index=False).encode()},
        inputs=inputs.paths,
    )


def _summary(study: Study) -> dict[str, Any]:
    curve = study.curve
    model = ("intercept", "slope", "sigma", "link", "log_size", "log_signal", "floor", "saturation")
    return {
        "kind": "hit_miss" if study.trial.is_hit_miss else "signal_response",
        "samples": len(curve.size),
        "flaws": curve.flaws,
        "inspectors": len(study.inspectors) or None,
        "threshold": study.settings.threshold,
        "a50": curve.a50,
        "a90": curve.a90,
        "a90_95": curve.a90_95,
        "a90_95_calibrated": curve.a90_95_calibrated,
        "repeats": _repeats(curve) if isinstance(curve, RepeatedTrial) else None,
        "model": {name: getattr(curve, name) for name in model if hasattr(curve, name)},
        "checks": [asdict(check) for check in curve.checks],
        "false_calls": study.false_calls and asdict(study.false_calls),
    }


def _repeats(curve: RepeatedTrial) -> dict[str, Any]:
    shares = curve.scatter().rename(columns={"share": "median"})
    own = curve.by_inspector().rename(columns={"a90/95": "a90_95"})
    return {
        "a90_95_stacked": curve.stacked.a90_95,
        "a90_95_new_inspector": curve.a90_95_new_inspector,
        "shares": shares.to_dict("index"),
        "by_inspector": own.to_dict("index"),
        "prior_sensitivity": curve.prior_sensitivity()["a90/95"].to_dict(),
    }
