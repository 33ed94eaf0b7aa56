"""Tests that run in a network namespace with no route out, and the cluster that they use there."""

import functools
import inspect
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from .processes import TESTS, descendants, environment

# With a process namespace too, nothing that the test started can outlive it.
_UNSHARE = ["unshare", "--map-root-user", "--net", "--pid", "--mount-proc", "--kill-child"]
_WITH_LOOPBACK = ["sh", "-c", 'ip link set lo up && "$@"', "sh"]


@functools.cache
def _can_seal():
    probe = [*_UNSHARE, *_WITH_LOOPBACK, "true"]
    return (
        bool(shutil.which("unshare")) and not subprocess.run(probe, capture_output=True).returncode
    )


def sealed(test):
    """Have another pytest run this test, inside the namespace."""

    @functools.wraps(test)
    def outside(**fixtures):
        if os.environ.get("LEXIROUTE_TEST_SEALED"):
            return test(**fixtures)
        if not _can_seal():
            pytest.skip("cannot make a network namespace: that needs Linux, unshare and ip")
        name = f"{inspect.getfile(test)}::{test.__name__}"
        with tempfile.TemporaryDirectory() as scratch:
            again = [sys.executable, "-m", "pytest", "-q", f"--basetemp={scratch}/t", name]
            done = subprocess.run(
                [*_UNSHARE, *_WITH_LOOPBACK, *again],
                cwd=TESTS.parent,
                env=environment(LEXIROUTE_TEST_SEALED=1),
                capture_output=True,
                text=True,
                timeout=900,
            )
        assert done.returncode == 0, done.stdout + done.stderr
        return None

    return outside


def attempts_to_leave():
    """How often anything in this namespace has asked for an address that it has no route to."""
    names, values = (line.split() for line in Path("/proc/net/snmp").read_text().splitlines()[:2])
    count = int(values[names.index("OutNoRoutes")])
    with suppress(FileNotFoundError):
        words = Path("/proc/net/snmp6").read_text().split()
        count += int(words[words.index("Ip6OutNoRoutes") + 1])
    return count


class Cluster:
    """Nodes of one core each, with token authentication, on addresses of the loopback range."""

    def __init__(self, home, **more):
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        self.settings = {
            "HOME": home,
            "TMPDIR": home,
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 0,
            "RAY_USAGE_STATS_ENABLED": 0,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": 0,
            "RAY_worker_niceness": 0,  # or a busy machine starves them
            **more,
        }
        self.address, self.nodes = None, {}

    def add(self, name, **more):
        ip, head = f"127.0.0.{len(self.nodes) + 2}", [self.address] if self.address else []
        for _ in range(5):  # A busy machine can miss Ray's fixed time for a start.
            self.nodes[name] = node = subprocess.Popen(
                [sys.executable, "-m", "support.ray_node", ip, *head],
                env=environment(**self.settings | {"TOY_NODE": name} | more),
                stdout=subprocess.PIPE,
                text=True,
            )
            if address := node.stdout.readline().strip():
                break
            self.kill(name)
        assert address, f"node {name} did not start"
        self.address = address
        return ip

    def kill(self, name):
        node = self.nodes[name]
        if node.poll() is None:
            for pid in [node.pid, *descendants(node.pid)]:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            node.wait()
            node.stdout.close()


@contextmanager
def cluster_of(*names, **more):
    assert os.environ.get("LEXIROUTE_TEST_SEALED"), "several nodes only where there is no way out"
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home:
        cluster = Cluster(home, **more)
        try:
            for name in names:
                cluster.add(name)
            yield cluster
        finally:
            for name in cluster.nodes:
                cluster.kill(name)
