"""`krigbook release`: whether survey units meet a rule for release."""

from pathlib import Path
from typing import Annotated, Any

import typer

from krigbook.cli import issuing, reading, terminal
from krigbook.cli.shared import flag

Text = str | None
Texts = list[str] | None
File = Path | None


@issuing.flags
@reading.flags(without=("value", "analyte", "covariates"))
def release(
    file: Annotated[
        File,
        typer.Argument(
            metavar="[FILE]",
            help="The laboratory's results. With none, a simulated floor.",
            show_default=False,
        ),
    ] = None,
    criteria: Annotated[Text, flag("FILE|COL", "The limit of each nuclide.")] = None,
    outline: Annotated[File, flag("FILE", "The unit's edge: a table or a GIS file.")] = None,
    scan: Annotated[File, flag("FILE", "A denser survey, such as count rates.")] = None,
    scan_value: Annotated[Text, flag("COL", "The scan's column of readings.")] = None,
    background: Annotated[File, flag("FILE", "The results of a reference area.")] = None,
    zones: Annotated[File, flag("FILE", "Named polygons, each a survey unit.")] = None,
    base_plan: Annotated[File, flag("FILE", "A drawing or image to put under the maps.")] = None,
    area_factors: Annotated[File, flag("FILE", "Rows of area and factor.")] = None,
    scaling: Annotated[File, flag("FILE", "Rows of nuclide, key, ratio and gsd.")] = None,
    nuclide: Annotated[Texts, flag("NAME", "A nuclide that counts (all). Repeatable.")] = None,
    planned: Annotated[Text, flag("COL=TEXT", "Marks the planned samples; or 'all'.")] = None,
    alpha: Annotated[float | None, flag("P", "The risk of a wrong release (0.05).")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")] = Path(
        "release"
    ),
    settings: Annotated[File, flag("FILE", "A TOML file of these options; flags win.")] = None,
    title: Annotated[Text, flag("TEXT", "The report's title.")] = None,
    author: Annotated[Text, flag("TEXT", "Who signs the report.")] = None,
    note: Annotated[Texts, flag("TEXT", "A remark on the data. Repeatable.")] = None,
    cells: Annotated[int | None, flag("N", "About how many cells (1,600 a unit).")] = None,
    cell_size: Annotated[float | None, flag("LENGTH", "The side of a cell instead.")] = None,
    draws: Annotated[int | None, flag("N", "How many simulations of a unit (1,000).")] = None,
    hot_spots: Annotated[
        bool | None,
        typer.Option(help="Allow for hot spots that no sample touched (yes).", show_default=False),
    ] = None,
    seed: Annotated[int | None, flag("N", "The seed of all random draws (0).")] = None,
    *,
    reader: dict[str, Any],
    control: dict[str, Any],
) -> None:
    """Give the probability that each survey unit meets a rule, beside the regulator's tests."""
    typed = {name: value for name, value in locals().items() if name not in ("out", "settings")}
    typed |= typed.pop("reader") | typed.pop("control")

    from krigbook.report import folder
    from krigbook.report.release.build import RELEASE_FILES, ReleaseSettings, release_report
    from krigbook.report.saved import with_saved

    options, control = with_saved(settings, "release", typed)
    kept = [settings] if settings else []
    folder.check(out, RELEASE_FILES, [*ReleaseSettings.of(options).paths, *kept])
    with terminal.showing_progress():
        report = release_report(**options)
        page = report.write(out, keep=kept, **control)
    terminal.say(f"{report.conclusion}\n\nReport: {page}")
