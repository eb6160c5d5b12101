"""`krigbook report`: from a survey file to a validated map."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from krigbook.cli import issuing, reading, terminal
from krigbook.cli.shared import flag
from krigbook.core.errors import InputError

Text = str | None
Texts = list[str] | None
File = Path | None


@issuing.flags
@reading.flags()
def report(
    file: Annotated[
        File,
        typer.Argument(
            metavar="[FILE]", help="The survey. With none, the Meuse example.", show_default=False
        ),
    ] = None,
    value: Annotated[
        Texts, flag("COL", "The column, or the analyte, to map. Repeat it for several.")
    ] = None,
    threshold: Annotated[
        list[float] | None, flag("T", "A level of concern. Repeatable; the first one decides.")
    ] = None,
    outline: Annotated[File, flag("FILE", "The site's edge: a table or a GIS file.")] = None,
    criteria: Annotated[
        Text, flag("FILE|COL", "Levels of concern and waste classes, for every analyte.")
    ] = None,
    depth: Annotated[Text, flag("TOP,BASE", "Metres below ground, for volumes: 0,4.")] = None,
    density: Annotated[
        Texts, flag("[STRATUM=]T/M3", "For tonnes: 1.8, or repeated for each stratum.")
    ] = None,
    price: Annotated[
        Texts, flag("[CLASS=]PRICE", "Per tonne: one, or repeated for each waste class.")
    ] = None,
    currency: Annotated[Text, flag("TEXT", "The currency of the prices, for labels.")] = None,
    leave: Annotated[
        float | None, flag("SHARE", "Of the contaminated ground, what a dig may leave (0.05).")
    ] = None,
    example: Annotated[Text, flag("NAME", "In place of a file: meuse or boreholes.")] = None,
    base_plan: Annotated[
        File, flag("FILE", "A drawing, GIS file or georeferenced image to lie under the maps.")
    ] = None,
    at: Annotated[File, flag("FILE", "Points to predict in predictions.csv.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")] = Path("report"),
    settings: Annotated[
        File, flag("FILE", "A TOML file of these options; flags win.", "--settings", "--config")
    ] = None,
    title: Annotated[Text, flag("TEXT", "The report's title.")] = None,
    author: Annotated[Text, flag("TEXT", "Who signs the report.")] = None,
    unit: Annotated[Text, flag("TEXT", "The unit of the values, for labels.")] = None,
    coord_unit: Annotated[Text, flag("TEXT", "The unit of the coordinates.")] = None,
    note: Annotated[Texts, flag("TEXT", "A remark on the data. Repeatable.")] = None,
    cells: Annotated[int | None, flag("N", "About how many cells to map (10,000).")] = None,
    cell_size: Annotated[float | None, flag("LENGTH", "The side of a cell instead.")] = None,
    grid: Annotated[File, flag("FILE", "Cell centres, with their covariates, instead.")] = None,
    scan: Annotated[File, flag("FILE", "A denser survey of a related quantity.")] = None,
    scan_value: Annotated[Text, flag("COL", "The scan's column of readings.")] = None,
    zones: Annotated[File, flag("FILE", "Named polygons, each to get its own figures.")] = None,
    block: Annotated[float | None, flag("LENGTH", "The side of a remediation block.")] = None,
    risk: Annotated[float | None, flag("P", "The accepted risk of a wrong class (0.05).")] = None,
    next_samples: Annotated[int | None, flag("K", "Samples or boreholes to propose (5).")] = None,
    draws: Annotated[int | None, flag("N", "How many simulations of the site (1,000).")] = None,
    hot_spots: Annotated[
        bool | None,
        typer.Option(help="Allow for hot spots that no sample touched (yes).", show_default=False),
    ] = None,
    export: Annotated[Texts, flag("FORMAT", "geotiff, ascii or csv. Repeatable.")] = None,
    kernel: Annotated[Texts, flag("NAME", "Such as matern32. Repeat to average.")] = None,
    trend: Annotated[Text, flag("NAME", "constant, linear or quadratic.")] = None,
    transform: Annotated[
        Text,
        flag("NAME", "none, log, box-cox, tempered, sinh-log, normal-score or a Box-Cox power."),
    ] = None,
    anisotropy: Annotated[Text, flag("AZIMUTH,RATIO", "As in 45,0.5; or none.")] = None,
    prior: Annotated[
        Texts, flag("NAME=PRIOR", "As in 'range=uniform(50, 900)'. Repeatable.")
    ] = None,
    method: Annotated[Text, flag("NAME", "auto, grid or mcmc; reml or ml to plug in.")] = None,
    neighbours: Annotated[int | None, flag("K", "Predict from the K nearest samples.")] = None,
    seed: Annotated[int | None, flag("N", "The seed of all random draws (0).")] = None,
    scheduler: Annotated[Text, flag("ADDRESS", "A Dask scheduler to work on.")] = None,
    *,
    reader: dict[str, Any],
    control: dict[str, Any],
) -> None:
    """Map a survey, validate the map, and write a report that opens offline.

    With --criteria or several --value, the report is on the whole site: every analyte, tonnes by
    waste class, and a dig plan. Try `krigbook report --example boreholes`.
    """
    flags = {name: given for name, given in locals().items() if given not in (None, [], ())}
    flags |= flags.pop("reader") | flags.pop("control") | {"prior": _priors(prior)}
    flags |= {"density": _one_or_each("density", density), "price": _one_or_each("price", price)}
    for name in ("out", "settings", "scheduler"):
        flags.pop(name, None)

    from krigbook.report import drawing, folder, kinds
    from krigbook.report.control import PDF_FILE, Control
    from krigbook.report.settings import WholeSettings, overridden, read_settings

    options = overridden(read_settings(settings) if settings else {}, flags)
    kept = [settings] if settings else []
    checked = WholeSettings.of(options)
    printed = Control.of(checked.control.values()).prints
    folder.check(out, [*kinds.files_of(checked), *[PDF_FILE] * printed], [*checked.paths, *kept])

    with contextlib.ExitStack() as stack:
        if not checked.covers_whole_site:
            stack.enter_context(drawing.ahead(printed))
        stack.enter_context(terminal.showing_progress())
        if scheduler is not None:
            from krigbook.core import parallel

            stack.enter_context(parallel.cluster(scheduler))
        made = kinds.from_file(**options)
        page = made.write(out, keep=kept)
    terminal.say(f"{made.conclusion}\n\nReport: {page}")


def _one_or_each(name: str, flags: list[str] | None) -> float | dict[str, float] | None:
    if not flags:
        return None
    pairs = [flag.rpartition("=") for flag in flags]
    with contextlib.suppress(ValueError):
        numbers = {label.strip(): float(number) for label, _, number in pairs}
        if len(numbers) == len(pairs) and (len(pairs) == 1 or "" not in numbers):
            return numbers.get("", numbers)
    each, like = {"density": ("stratum", "clay=1.9"), "price": ("class", "hazardous=180")}[name]
    raise InputError(
        f"--{name} takes one number, or is given once for each {each}, as in --{name} {like}."
    )


def _priors(flags: list[str] | None) -> dict[str, str] | None:
    pairs = [flag.partition("=") for flag in flags or ()]
    laws = {name.strip().replace("-", "_"): law for name, _, law in pairs}
    if len(laws) < len(pairs) or not all(laws.values()):
        raise InputError(
            "--prior takes a parameter and a distribution, as in --prior 'range=uniform(50, 900)', "
            "once for each parameter."
        )
    return laws or None
