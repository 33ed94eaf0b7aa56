"""Compiles every built-in solver for a generic AVX2 machine, for a wheel to carry.

    python -m lexiroute.runner.precompile FOLDER

The wheel must have FOLDER as `lexiroute/solvers/kernels`. `make wheel` does all of that.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..generators import generate
from ..solvers.core.compiled import folders
from ..solvers.core.errors import Unsupported
from ..solvers.core.kernel_folders import GENERIC_CPU, GENERIC_FEATURES
from ..solvers.core.writing import write_file
from ..solvers.registry import SOLVERS
from .warming import warm_up

# Between them, these need every kernel. The large one has a bound that needs no LP.
_SAMPLES: list[tuple[str, dict[str, Any]]] = [
    ("euclidean", {"n": 8, "vehicles": 3}),
    ("due-date", {"n": 8}),
    ("pickup", {"n": 8}),
    ("transshipment", {"n": 8}),
    ("uchoa", {"n": 400, "route_size": 5}),
]


def precompile(destination: Path) -> None:
    """Numba reads its target when it is imported, so another process compiles."""
    if (shipped := folders().shipped) is None:
        sys.exit("this CPU lacks AVX2, so it cannot run the kernels that a wheel carries")
    if shipped.exists():
        sys.exit("this copy of lexiroute has such kernels already: run it from a checkout")
    with tempfile.TemporaryDirectory() as cache:
        target = {"NUMBA_CPU_NAME": GENERIC_CPU, "NUMBA_CPU_FEATURES": GENERIC_FEATURES}
        call = f"import {__spec__.name} as module; module.warm_up_every_solver()"
        environment = os.environ | target | {"LEXIROUTE_CACHE": cache}
        subprocess.run([sys.executable, "-P", "-c", call], env=environment, check=True)
        (destination / shipped.name).mkdir(parents=True, exist_ok=True)
        for path in Path(cache, "kernels", shipped.name).iterdir():
            write_file(destination / shipped.name / path.name, path.read_bytes())


def warm_up_every_solver() -> None:
    for family, settings in _SAMPLES:
        problem = generate(family, **settings)
        for name in (name for name, solver in SOLVERS.items() if not solver.needs):
            with suppress(Unsupported):
                warm_up(problem, name)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    precompile(Path(sys.argv[1]))
