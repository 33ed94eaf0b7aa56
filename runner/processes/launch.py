"""The first code that a child process runs: `python -m ….launch MODULE ARGUMENT…`.

The child begins with SIGINT blocked. A `KeyboardInterrupt` during Python's start or an import would
end it with an ordinary exit code, which its parent would take for a broken installation.
"""

import runpy
import signal
import sys

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
