"""Where the dashboards are, and their code as modules."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from krigbook.core.errors import InputError

APPS = {
    "your_site": ("Your site", "What do my own results say?", 17),
    "prior_sensitivity": ("Prior sensitivity", "Does my prior matter?", 8),
    "bayes_theorem": ("Bayes' theorem", "How does a measurement change what I believe?", "1b"),
    "kriging": ("Kriging", "What is here, where I did not measure?", 4),
    "mcmc": ("MCMC", "When can a chain be trusted?", 9),
    "non_detects": ("Non-detects", "What does “below the limit” do to a mean and a map?", 12),
    "pod": ("Probability of detection", "Would the inspection find the flaw?", 16),
}
"""Each app's title, its question, and the chapter that goes with it."""

WITH_SURVEY = ("prior_sensitivity", "kriging")
_PARTS = "dashboard_parts"


def folder() -> Path:
    """The dashboards' folder: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    for place in (package / "dashboards", package.parent / "dashboards"):
        if (place / _PARTS).is_dir():
            return place
    raise InputError("The dashboards are missing from this installation. Install krigbook again.")


def require_app(name: object) -> str:
    if not isinstance(name, str) or name not in APPS:
        raise InputError(f"There is no dashboard {name!r}. Choose from {', '.join(APPS)}.")
    return name


def part(name: str) -> ModuleType:
    """One of the modules that the apps share."""
    _module(_PARTS, folder() / _PARTS / "__init__.py")
    return importlib.import_module(f"{_PARTS}.{name}")


def load(name: str) -> ModuleType:
    """An app's module, whose class `Dashboard` is its page."""
    path = folder() / f"{require_app(name)}.py"
    part("page")
    return _module(f"{_PARTS}.app_{name}", path)


def _module(name: str, path: Path) -> ModuleType:
    # The folder stays off sys.path, where "kriging" or "mcmc" could hide a module of the user's.
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
