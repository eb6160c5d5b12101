"""`krigbook pod`: the probability-of-detection report."""

from pathlib import Path
from typing import Annotated, Any

import typer

from krigbook.cli import issuing, reading, terminal
from krigbook.cli.shared import flag
from krigbook.core.errors import InputError
from krigbook.io.options import SAVED_AS


def _switch(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


@issuing.flags
@reading.flags(("where", *SAVED_AS))
def pod(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A table with a row per reading or run. Without it, a stand-in simulator is run.",
            metavar="[FILE]",
            show_default=False,
        ),
    ] = None,
    size: Annotated[str | None, flag("COL", "The column of flaw sizes.")] = None,
    signal: Annotated[list[str] | None, flag("COL", "A column of signals. Repeatable.")] = None,
    hit: Annotated[
        list[str] | None, flag("COL", "A column of hits (1) and misses (0). Repeatable.")
    ] = None,
    flaw: Annotated[
        str | None, flag("COL", "The column of flaw names; 'none' if no flaw is read twice.")
    ] = None,
    inspector: Annotated[
        str | None, flag("COL", "The column of inspectors, probes or groups, or 'none'.")
    ] = None,
    threshold: Annotated[float | None, flag("T", "A signal above this is a call.")] = None,
    out: Annotated[Path, typer.Option(help="The folder to write.", metavar="DIR")] = Path(
        "pod-report"
    ),
    settings: Annotated[
        Path | None, flag("FILE", "A TOML file of these options; flags win.")
    ] = None,
    floor: Annotated[float | None, flag("SIGNAL", "The instrument's noise floor.")] = None,
    saturation: Annotated[float | None, flag("SIGNAL", "Its highest reading.")] = None,
    link: Annotated[
        str | None, flag("NAME", "For hits: logit (the default), probit or cloglog.")
    ] = None,
    linear_size: Annotated[bool, _switch("--linear-size", "Fit size, not its logarithm.")] = False,
    linear_signal: Annotated[
        bool, _switch("--linear-signal", "Fit the signal, not its logarithm.")
    ] = False,
    blanks: Annotated[bool, _switch("--blanks", "Rows of size 0 are sites with no flaw.")] = False,
    noise_below: Annotated[
        float | None, flag("SIZE", "Take the results of smaller flaws as noise.")
    ] = None,
    false_calls: Annotated[
        str | None, flag("CALLS/SITES", "Calls made at blank sites, as in 2/150.")
    ] = None,
    simulator: Annotated[bool, _switch("--simulator", "The rows are a simulator's runs.")] = False,
    inputs: Annotated[
        str | None, flag("COL,COL", "Its inputs besides size; by default all other columns.")
    ] = None,
    nuisance: Annotated[
        Path | None, flag("FILE", "A sample of those inputs as they occur in service.")
    ] = None,
    alpha: Annotated[float | None, flag("A", "Fix the sinh-log transform's α.")] = None,
    safety: Annotated[float | None, flag("P", "The safety level; by default 0.95.")] = None,
    seed: Annotated[int | None, flag("N", "The seed of the random draws.")] = None,
    size_unit: Annotated[str | None, flag("TEXT", "The unit of size, for labels.")] = None,
    signal_unit: Annotated[str | None, flag("TEXT", "The unit of the signal.")] = None,
    notes: Annotated[
        Path | None, flag("FILE", "A text that describes the inspection system.")
    ] = None,
    title: Annotated[str | None, flag("TEXT", "The report's title.")] = None,
    author: Annotated[str | None, flag("TEXT", "Who signs the report.")] = None,
    *,
    reader: dict[str, Any],
    control: dict[str, Any],
) -> None:
    """Write a probability-of-detection report, with a50, a90 and a90/95."""
    typed = {k: v for k, v in locals().items() if k not in ("out", "settings") and v is not False}
    typed |= typed.pop("reader") | typed.pop("control")
    for name, given in ("signal", signal), ("hit", hit):
        typed[name] = given[0] if given and len(given) == 1 else given or None
    typed["false_calls"] = None if false_calls is None else _counts(false_calls)

    from krigbook.report import folder
    from krigbook.report.pod import FILES, pod_report
    from krigbook.report.saved import with_saved

    options, control = with_saved(settings, "pod", typed)
    kept = [settings] if settings else []
    folder.check(out, FILES, [*(x for x in options.values() if isinstance(x, Path)), *kept])
    with terminal.showing_progress():
        report = pod_report(**options)
        page = report.write(out, keep=kept, **control)
    terminal.say(f"{report.conclusion}\n\nReport: {page}")


def _counts(text: str) -> tuple[int, int]:
    calls, _, sites = (part.strip() for part in text.partition("/"))
    if not (calls.isdecimal() and sites.isdecimal()):
        raise InputError(f"--false-calls is {text!r}: give calls and blank sites, as in 2/150.")
    return int(calls), int(sites)
