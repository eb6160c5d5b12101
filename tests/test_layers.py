"""The architecture: imports point down, and a few jobs each have one home."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import krigbook

ROOT = Path(krigbook.__file__).parent
LAYERS = [
    ["core"],
    ["parallel", "variogram", "censored", "mcmc", "stats", "sampling"],
    ["kriging"],
    ["priors", "decisions", "pod"],
    ["studies", "datasets", "io"],
    ["ground"],
    ["scans"],
    ["release"],
    ["plots"],
    ["report", "server"],
    ["course"],
    ["cli", "__main__"],
    ["dashboards"],
]
ENGINE = [
    ["model"],
    ["solvers"],
    ["mixture"],
    ["posterior"],
    ["inference"],
    ["predicting"],
    ["simulating", "validating"],
    ["fit", "cokriging"],
    ["prior_verdict"],
    ["sensitivity", "previews"],
    ["bayesian", "plugin"],
    ["models"],
    ["defaults", "imputation", "profile"],
    ["textbook"],
]
DASHBOARDS = Path(__file__).parents[1] / "dashboards"
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
MODULES = {
    path.relative_to(ROOT).with_suffix(""): ast.parse(path.read_text(encoding="utf-8"))
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py" and path.relative_to(ROOT).parts[0] != "dashboards"
} | {
    path.relative_to(DASHBOARDS.parent).with_suffix(""): ast.parse(path.read_text(encoding="utf-8"))
    for path in DASHBOARDS.rglob("*.py")
}


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def dotted(path):
    """The name that a module is imported by. The dashboards' folder is on their own path."""
    parts = path.parts[1:] if path.parts[0] == "dashboards" else ("krigbook", *path.parts)
    return ".".join(part for part in parts if part != "__init__")


def lazy_names():
    """Where each name that a package lists in its stub really is."""
    for stub in ROOT.rglob("__init__.pyi"):
        package = dotted(stub.relative_to(ROOT).with_suffix(""))
        for node in ast.parse(stub.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module:
                yield from ((f"{package}.{a.name}", f"{package}.{node.module}") for a in node.names)


def cycle(trees):
    """A circle of imports among modules by name, or []. Late and typing-only imports count."""
    lazy = dict(lazy_names())

    def module(name):
        return name if name in trees else lazy.get(name, name.rpartition(".")[0])

    graph = {name: set(map(module, imports(tree))) - {name} for name, tree in trees.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def calls(tree):
    return (ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call))


def below(layer):
    return {path: tree for path, tree in MODULES.items() if HEIGHT[path.parts[0]] < HEIGHT[layer]}


def test_no_import_points_up():
    upward = [
        (str(path), name)
        for path, tree in MODULES.items()
        for name in imports(tree)
        if name.startswith("krigbook.")
        and HEIGHT.get(name.split(".")[1], 0) > HEIGHT[path.parts[0]]
    ]
    assert upward == []


def test_no_import_points_up_within_the_engine():
    height = {name: height for height, names in enumerate(ENGINE) for name in names}
    engine = {path: tree for path, tree in MODULES.items() if path.parts[0] == "kriging"}
    assert {path.parts[1] for path in engine} == {*height, "__init__"}
    upward = [
        (str(path), name)
        for path, tree in engine.items()
        for name in imports(tree)
        if name.startswith("krigbook.kriging.")
        and height[name.split(".")[2]] > height[path.parts[1]]
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    assert cycle({dotted(path): tree for path, tree in MODULES.items()}) == []


@pytest.mark.parametrize(
    "back",
    ["import a", "def late():\n    from a import x", "if TYPE_CHECKING:\n    from a import X"],
)
def test_a_circle_is_found_however_it_is_closed(back):
    sources = {"a": "from b import y", "b": "import c", "c": back}
    assert set(cycle({name: ast.parse(text) for name, text in sources.items()})) == {"a", "b", "c"}


def test_imports_are_absolute_so_that_these_tests_see_them():
    nodes = ((path, node) for path, tree in MODULES.items() for node in ast.walk(tree))
    assert [path for path, node in nodes if isinstance(node, ast.ImportFrom) and node.level] == []


def test_nothing_imports_the_dashboards_own_parts():
    library = (tree for path, tree in MODULES.items() if path.parts[0] != "dashboards")
    assert [n for tree in library for n in imports(tree) if n.startswith("dashboard")] == []


def test_nothing_below_the_plots_imports_a_plotting_library():
    plotting = ("holoviews", "panel", "bokeh", "matplotlib")
    trees = below("plots").items()
    assert [p for p, tree in trees if any(n.startswith(plotting) for n in imports(tree))] == []


def test_nothing_below_the_command_line_prints():
    """The course's checks answer a learner, which is their whole job."""
    trees = {path: tree for path, tree in below("cli").items() if path.parts[0] != "course"}
    assert [path for path, tree in trees.items() if "print" in calls(tree)] == []


def test_only_the_solver_factorises_covariance_matrices():
    names = ("linalg.cholesky", "linalg.eigh", "cho_factor", "dpotrf")
    kriging = {path: tree for path, tree in MODULES.items() if 2 <= HEIGHT[path.parts[0]] <= 3}
    found = [p.name for p, tree in kriging.items() if any(c.endswith(names) for c in calls(tree))]
    assert found == ["algebra"]


@pytest.mark.parametrize(
    "code", ["pass", "krigbook.Kriging().fit(krigbook.datasets.meuse('elev'))"]
)
def test_heavy_libraries_load_only_when_used(code):
    heavy = ["holoviews", "panel", "bokeh", "matplotlib", "distributed", "pyproj", "xarray"]
    script = f"import sys, krigbook; {code}; print(*(m for m in {heavy} if m in sys.modules))"
    found = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert found.stdout.split() == []
