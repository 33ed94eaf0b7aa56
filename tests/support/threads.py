"""An idle thread that does the jobs of the thread pool."""

import threading
from contextlib import contextmanager

from lexiroute.solvers.core import thread_pool


@contextmanager
def helped():
    done, ready = threading.Event(), threading.Event()

    def lend():
        with thread_pool.available():
            ready.set()
            while not done.is_set():
                thread_pool.do_job(0.01)

    (thread := threading.Thread(target=lend)).start()
    ready.wait()
    try:
        yield
    finally:
        done.set()
        thread.join()
