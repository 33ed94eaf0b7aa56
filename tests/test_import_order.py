"""Each folder imports only those before it, and relatively."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
ORDER = ["solvers", "generators", "experiments", "runner"]
# Ray and the command line belong to the runner, and the store's libraries to no solver.
FIRST_USER = {"ray": "runner", "click": "runner", "rich": "generators", "duckdb": "experiments"}


# Inside a package, too, each part imports only those before it.
LAYERS = {
    "lexiroute.solvers": "core resources variants problems plans protocol analysis heuristics "
    "classic models peers branch_cut_price certificates custom registry",
    "lexiroute.solvers.branch_cut_price": "model lp pricing cuts lexi_search formulations "
    "tree lagrangian spaces",
}


def runs_back_up(module, name):
    for package, layers in LAYERS.items():
        parts = [f"{one}.".removeprefix(f"{package}.").split(".")[0] for one in (module, name)]
        if (
            module.startswith(f"{package}.")
            and name.startswith(f"{package}.")
            and "__init__" not in parts
        ):
            ours, theirs = map(layers.split().index, parts)
            if theirs > ours:
                return True
    return False


def statements(node):
    """Every node of the tree, but for imports that only name types."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from statements(child)


def faults(source, package, stem="module"):
    allowed = ORDER[: ORDER.index(package.split(".")[1]) + 1]
    for node in statements(ast.parse(source)):
        names, relative = [], False
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names, relative = [f"{module}.{alias.name}" for alias in node.names], node.level > 0
        for name in names:
            top, second, *_ = f"{name}.".split(".")
            ours = top in ORDER or top == "lexiroute"
            needs = second if ours else FIRST_USER.get(top, "solvers")
            if (
                needs not in allowed
                or (ours and not relative)
                or runs_back_up(f"{package}.{stem}", name)
            ):
                yield name


@pytest.mark.parametrize("folder", ORDER)
def test_imports_point_one_way(folder):
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    for path in paths:
        package = ".".join(["lexiroute", *path.parent.relative_to(ROOT).parts])
        assert not list(faults(path.read_text(encoding="utf-8"), package, path.stem)), path


@pytest.mark.parametrize(
    "line",
    [
        "from ..runner import solve",
        "from .. import solve",
        "import lexiroute.solvers",
        "import ray",
    ],
)
def test_a_fault_is_noticed(line):
    assert list(faults(line, "lexiroute.generators"))


@pytest.mark.parametrize(
    ("package", "line"),
    [
        ("branch_cut_price.lp", "from ..tree.node import Node"),
        ("core", "from ..protocol import Budget"),
    ],
)
def test_a_fault_among_the_solvers_is_noticed(package, line):
    assert list(faults(line, f"lexiroute.solvers.{package}"))
