"""`krigbook dashboard`: the dashboards in a browser."""

import contextlib
import signal
import webbrowser
from pathlib import Path
from typing import Annotated, Any

import typer

from krigbook.cli import reading, terminal
from krigbook.core.errors import InputError, listing


@reading.flags(without=["covariates"])
def dashboard(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A survey to open on [default: the Meuse example]."),
    ] = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 takes any free one.")
    ] = 5006,
    host: Annotated[
        str,
        typer.Option(metavar="NAME", help="This computer's name or address, to serve a class."),
    ] = "localhost",
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the address, and open no browser.")
    ] = False,
    *,
    reader: dict[str, Any],
) -> None:
    """Serve the dashboards, on this computer only unless --host is given."""
    if reader and file is None:
        flags = listing(f"--{name.replace('_', '-')}" for name in reader)
        raise InputError(f"There is no file for {flags} to apply to. Give one, or leave that out.")
    from krigbook.server import apps, hosts, serving

    site = None
    if file is not None:
        site = apps.part("sites").Site.read(file, **reader)
        for note in site.notes:
            terminal.say(f"Warning: {note}", err=True)

    def ready(url: str) -> None:
        if not hosts.is_local(host):
            shown = f", and see {file.name}" if file else ""
            terminal.say(
                f"There is no password: whoever can reach {host} can use the pages{shown}."
            )
        # Stopping as for Ctrl-C ends the visitors' runs, and removes their files.
        for name in {"SIGTERM", "SIGHUP"} & vars(signal).keys():
            if signal.getsignal(number := getattr(signal, name)) is signal.SIG_DFL:
                signal.signal(number, signal.default_int_handler)
        terminal.say(f"The dashboards are at {url} (Ctrl-C stops them).")
        if not no_browser:
            webbrowser.open(url)

    with contextlib.suppress(KeyboardInterrupt):
        serving.serve(site, host=host, port=port, ready=ready)
