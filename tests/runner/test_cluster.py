"""The embedded cluster: what it may touch, and that it always goes away."""

import functools
import ipaddress
import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from lexiroute import InputError, Interrupted, save, solve
from lexiroute.runner.cluster import CannotStartRay, cluster, joining, running
from lexiroute.solvers.core.cache import cache_root
from support.brute import brute_force
from support.processes import alive, descendants, eventually, signed_in, started
from support.sealed import attempts_to_leave, sealed
from support.toy import tour_problem


def listening():
    """The address of each TCP listener and UDP socket of this namespace."""
    found = set()
    for table in ("tcp", "tcp6", "udp", "udp6"):
        for line in Path("/proc/net", table).read_text().splitlines()[1:]:
            _, local, _, state, *_ = line.split()
            if state == "0A" or table.startswith("udp"):
                raw = bytes.fromhex(local.partition(":")[0])
                words = (raw[at : at + 4][::-1] for at in range(0, len(raw), 4))
                address = ipaddress.ip_address(b"".join(words))
                found.add(getattr(address, "ipv4_mapped", None) or address)
    return found


@sealed
def test_it_listens_on_loopback_only_and_contacts_nothing_else(tmp_path, monkeypatch):
    import ray  # first, as a caller may have done

    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("LEXIROUTE_CACHE", str(cache_root()))
    monkeypatch.setenv("TOY_FOLDER", str(tmp_path))
    before, problem, heard = dict(os.environ), tour_problem(2), []

    def once_an_actor_searches(act):
        def wait():
            eventually(lambda: any(map(alive, signed_in(tmp_path).keys() - earlier)))
            act()

        earlier = {os.getpid(), *signed_in(tmp_path)}
        threading.Thread(target=wait).start()

    with cluster(2):
        with cluster(5):
            assert ray.cluster_resources()["CPU"] == 2
        assert ray.get(ray.remote(cache_root).remote()) == cache_root()
        assert ray.get(ray.remote(lambda: os.nice(0)).remote()) == os.nice(0)
        assert ray.get(ray.remote(lambda: Path.home()).remote()) == tmp_path
        saved = {"workers": 2, "checkpoint": tmp_path / "saved"}
        once_an_actor_searches(lambda: os.kill(os.getpid(), signal.SIGTERM))
        with pytest.raises(Interrupted):
            solve(problem, "support.toy:Gated", **saved)
        once_an_actor_searches((tmp_path / "open").touch)
        result = solve(problem, "support.toy:Gated", **saved)
        signal.signal(signal.SIGTERM, lambda *_: heard.append(1))
        addresses, processes = listening(), descendants(os.getpid())
    signal.raise_signal(signal.SIGTERM)  # leaving Ray has not reset the program's own handler
    assert heard
    assert (result.status, result.objective) == ("optimal", brute_force(problem))
    assert addresses
    assert all(address.is_loopback for address in addresses), addresses
    assert attempts_to_leave() == 0
    assert not (tmp_path / ".ray").exists()
    assert dict(os.environ) == before
    assert not running()
    eventually(lambda: not any(map(alive, processes)))

    # Both probes can fail: they see a wildcard listener, and a connection that has no route.
    with socket.create_server(("0.0.0.0", 0)) as server:
        assert not all(address.is_loopback for address in listening())
        subprocess.run(["ip", "link", "set", "lo", "down"], check=True)
        subprocess.run(["ip", "address", "flush", "dev", "lo"], check=True)
        with pytest.raises(OSError, match="unreachable"):
            socket.create_connection(("127.0.0.1", server.getsockname()[1]))
    assert attempts_to_leave() > 0


def words_of(pid):
    """Return a process's first arguments, which name what it runs."""
    with suppress(OSError):
        return " ".join(Path(f"/proc/{pid}/cmdline").read_text().split("\0")[:3]).lower()
    return ""


def started_by_the_test():
    """A sealed test has a process namespace of its own, so every later process comes from it."""
    pids = (int(path.name) for path in Path("/proc").glob("[0-9]*"))
    return [pid for pid in pids if pid > os.getpid() and alive(pid)]


@sealed
def test_the_address_local_runs_on_ray_and_leaves_nothing_whenever_it_ends(tmp_path):
    save(problem := tour_problem(2), tmp_path / "tour.vrp")
    solve = ["solve", tmp_path / "tour.vrp", "--solver", "support.toy:Gated", "--json"]
    solve += ["--workers", 2, "--address", "local"]
    with started(*solve, TOY_FOLDER=tmp_path) as process:
        eventually(lambda: any("agent" in words_of(pid) for pid in descendants(process.pid)))
        process.kill()  # Ray is still starting.
    eventually(lambda: not started_by_the_test(), seconds=50)  # Ray's agents would take 60.
    with started(*solve, TOY_FOLDER=tmp_path) as process:
        eventually(lambda: signed_in(tmp_path).keys() & set(descendants(process.pid)))
        addresses = listening()
        (tmp_path / "open").touch()
        result = json.loads(process.communicate()[0])
    assert (result["status"], result["objective"]) == ("optimal", brute_force(problem))
    assert addresses and all(address.is_loopback for address in addresses)
    eventually(lambda: not started_by_the_test(), seconds=50)
    assert attempts_to_leave() == 0


_HOLDS_A_CLUSTER = """
from lexiroute.runner.cluster import cluster
with cluster(1):
    print(flush=True)
    input()
"""


def test_it_starts_in_6_gb_of_address_space_and_does_not_outlive_a_killed_driver():
    command = ["sh", "-c", 'ulimit -v 6000000 && exec "$@"', "sh", sys.executable, "-P", "-c"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*command, _HOLDS_A_CLUSTER], **pipes) as process:
        assert process.stdout.readline()
        processes = descendants(process.pid)
        words = "".join(Path(f"/proc/{pid}/cmdline").read_text() for pid in processes[:6])
        process.kill()
    eventually(lambda: not any(map(alive, processes)))
    assert not Path(re.search(r"/[^\0=]*/lexi-\w+", words)[0]).exists()


@pytest.mark.parametrize(("cause", "tries"), [("timed out during startup", 3), ("no disk", 1)])
def test_only_a_start_that_timed_out_is_tried_again(monkeypatch, cause, tries):
    def fail(*_, _temp_dir, **__):
        folders.append(Path(_temp_dir))
        raise RuntimeError(cause)

    folders = []
    monkeypatch.setattr("ray.init", fail)
    with pytest.raises(CannotStartRay, match=cause), cluster(1, "local"):
        pass
    assert len(folders) == tries and not any(folder.exists() for folder in folders)


def test_with_too_little_address_space_it_says_so_and_is_not_tried(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (1 << 30, 1 << 30))
    with pytest.raises(CannotStartRay, match="ulimit -v"), cluster(1):
        pass


@pytest.mark.parametrize("auto", [False, True])
@pytest.mark.parametrize("head", ["gone", "frozen", "a web server"])
def test_a_head_that_does_not_answer_is_named_at_once(tmp_path, monkeypatch, head, auto):
    def answer():
        with server.accept()[0] as visitor:
            visitor.recv(100)
            visitor.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    monkeypatch.setenv("TOY_FOLDER", str(tmp_path))
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setattr(joining, "PATIENCE", 0.3 if head == "frozen" else 300)
    monkeypatch.setattr("ray.init", lambda *_, **__: pytest.fail("Ray would wait for minutes"))
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{server.getsockname()[1]}"
        monkeypatch.setattr("ray._private.services.find_gcs_addresses", functools.cache(set))
        monkeypatch.setattr("ray._private.services.find_bootstrap_address", lambda _: address)
        if head != "gone":
            server.listen()
        if head == "a web server":
            threading.Thread(target=answer).start()
        with pytest.raises(InputError, match=f"cannot join the Ray cluster at {address}"):
            solve(tour_problem(1), "support.toy:Gated", address="auto" if auto else address)
    assert signed_in(tmp_path)  # the search did not wait for it
