import os
import signal
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

# A background job starts with Ctrl-C ignored, and would pass that on to the commands under test.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Each file runs in one process. The slowest start first, so that none runs alone at the end.
SLOWEST = ("test_docs", "test_manual", "test_nodes", "test_sweep", "test_on_ray", "test_released")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.stem not in SLOWEST)


@pytest.fixture(scope="session")
def data():
    """The folder of public instances, which the project does not redistribute."""
    folder = Path(os.environ.get("LEXIROUTE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no public instances: set LEXIROUTE_DATA to a folder made by `fetch all`")
    return folder.resolve()


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"
