"""Loads files in a process that has little memory to spare."""

import subprocess
import sys

_PROGRAM = """
import resource, sys
from lexiroute.generators import load
with open("/proc/self/statm") as sizes:
    cap = int(sizes.read().split()[0]) * resource.getpagesize() + int(sys.argv[1])
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[2:]:
    try:
        print(load(path).n)
    except ValueError as error:
        print(error)
"""


def load_under_a_cap(paths, spare_bytes):
    """The process prints a line for each file: its number of nodes, or why it was refused."""
    command = [sys.executable, "-c", _PROGRAM, str(spare_bytes), *paths]
    return subprocess.run(command, capture_output=True, text=True)
