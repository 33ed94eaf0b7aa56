"""The version of a user's code: a hash of its files, wherever they lie. Nothing is imported."""

import ast
import hashlib
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib import invalidate_caches
from importlib.machinery import all_suffixes
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

from ...solvers.core.live_functions import REGISTERED

_STANDARD = Path(sysconfig.get_path("stdlib"))
_INSTALLED = {"site-packages", "dist-packages"}

_beside: list[str] = []  # the spec's folder, while it is on `sys.path` for that reason alone
_seen: dict[str, dict[str, tuple[Path, str]]] = {}  # each module's files when it was last asked for


class _Module(NamedTuple):
    file: Path | None  # a namespace package has none
    folders: Sequence[Path]  # of its submodules


def search_beside(folder: Path) -> None:
    """Have imports look in the working folder first, and last in this one, the spec's."""
    sys.path[:] = [entry for entry in sys.path if entry not in _beside]
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, here)
    _beside[:] = {str(folder.absolute())}.difference(sys.path)
    sys.path += _beside
    invalidate_caches()


def digest(parts: Iterable[str]) -> str:
    return hashlib.sha256(ascii(list(parts)).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def function_version(name: str) -> str | None:
    """Of `package.module:function`. None if its module has no file here."""
    files = sources([name.partition(":")[0]])
    hashes = (f"{module} {file_digest(files[module])}" for module in sorted(files))
    return digest([name, *hashes]) if files else None


def forget_if_edited(name: str) -> None:
    """A process that sweeps twice must not check the second spec against the first's code."""
    if name in REGISTERED:
        return
    module = name.partition(":")[0]
    now = {each: (file, file_digest(file)) for each, file in sources([module]).items()}
    if (before := _seen.get(module, now)) != now:
        for each in before:
            sys.modules.pop(each, None)
    _seen[module] = now


def script_sources(script: Path) -> dict[str, Path]:
    """The modules beside a Python script that it imports."""
    return sources(_imports(script, ""), script.parent)


def sources(modules: Iterable[str], folder: Path | None = None) -> dict[str, Path]:
    """The files of these modules, and of the user's own that they import, however indirectly.

    Libraries are left out: lexiroute, Python's, and any other package that is installed. With
    `folder`, modules are looked for there alone.
    """
    waiting = list(modules)
    own = {name.partition(".")[0] for name in waiting}
    found: dict[str, _Module | None] = {}

    def visit(name: str) -> _Module | None:
        if name not in found:
            package, _, last = name.rpartition(".")
            if package:
                module = _within(parent.folders, last) if (parent := visit(package)) else None
            elif folder:
                module = _within([folder], name)
            elif (module := _top(name)) and name not in own and _is_library(name, module):
                module = None
            found[name] = module
            if module and module.file:
                waiting.extend(_imports(module.file, name if module.folders else package))
        return found[name]

    while waiting:
        visit(waiting.pop())
    return {name: module.file for name, module in found.items() if module and module.file}


def _top(name: str) -> _Module | None:
    for finder in sys.meta_path if name.isidentifier() else ():
        if spec := finder.find_spec(name, None):
            file = Path(spec.origin) if spec.has_location and spec.origin else None
            folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
            return _Module(file if file and file.is_file() else None, folders)
    return None


def _within(folders: Sequence[Path], name: str) -> _Module | None:
    for folder in folders:
        if (first := folder / name / "__init__.py").is_file():
            return _Module(first, [first.parent])
        for suffix in all_suffixes():
            if (file := folder / f"{name}{suffix}").is_file():
                return _Module(file, [])
    parts = [folder / name for folder in folders if (folder / name).is_dir()]
    return _Module(None, parts) if parts else None


def _is_library(name: str, module: _Module) -> bool:
    places = [module.file] if module.file else module.folders
    return name == "lexiroute" or all(
        _INSTALLED.intersection(place.parts) or place.is_relative_to(_STANDARD) for place in places
    )


def _imports(file: Path, package: str) -> Iterator[str]:
    """Each name that may be a module which the file imports, inside its functions too."""
    nodes: list[ast.AST] = []
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        nodes += ast.walk(ast.parse(file.read_bytes())) if file.suffix == ".py" else ()
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)
