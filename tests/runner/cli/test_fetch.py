"""Every test here names a mirror on loopback: none may reach the real addresses."""

import hashlib
import io
import socket
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from lexiroute.experiments.spec.best_known import read_costs
from lexiroute.generators import download
from lexiroute.runner.cli import run

REAL_MANIFEST = download.manifest


def source(file, path, content):
    return download.Source(file, "own/repo", "c0ffee", path, hashlib.sha256(content).hexdigest())


def archive(**members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as tar:
        for name, content in members.items():
            entry = tarfile.TarInfo(f"./lib/{name}")
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


SOURCES = [
    source("cvrplib/A/one.vrp", "a/one.vrp", b"one"),
    source("cvrplib/A/two.vrp", "a/two more.vrp", b"two"),
    source("cvrplib/V/three.vrp", "lib.tgz!lib/three", b"three"),
    source("cvrplib/V/four.vrp", "lib.tgz!lib/four", b"four"),
]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/own/repo/c0ffee/")
        self.server.asked.append(name)
        if name not in self.server.files:
            return self.send_error(404)
        self.send_response(200)
        self.end_headers()
        return self.wfile.write(self.server.files[name])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        lib = archive(three=b"three", four=b"four")
        server.files = {"a/one.vrp": b"one", "a/two%20more.vrp": b"two", "lib.tgz": lib}
        server.asked = []
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(download, "manifest", lambda: SOURCES)
        monkeypatch.setattr(download, "GITHUB", address)
        monkeypatch.setenv("LEXIROUTE_MIRROR", address)
        monkeypatch.setenv("LEXIROUTE_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def saved(folder):
    return {path.name: path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_a_set_lands_in_the_cache_and_only_what_is_wrong_is_fetched_again(server, tmp_path, capsys):
    assert run(["fetch", "all"]) == 0
    assert capsys.readouterr().out == f"{tmp_path / 'data'}\n"
    whole = {f"{word}.vrp": word for word in ("one", "two", "three", "four")}
    assert (saved(tmp_path), server.asked.count("lib.tgz")) == (whole, 1)
    server.asked.clear()
    (tmp_path / "data/cvrplib/A/one.vrp").write_text("edited")
    assert run(["fetch", "cvrplib"]) == 0
    assert (saved(tmp_path), server.asked) == (whole, ["a/one.vrp"])


def test_data_chooses_the_folder(tmp_path):
    assert run(["fetch", "v", "--data", str(tmp_path / "mine")]) == 0
    assert saved(tmp_path / "mine/cvrplib/V") == {"three.vrp": "three", "four.vrp": "four"}


@pytest.mark.parametrize(
    ("name", "content", "complaint", "kept"),
    [
        ("a/two%20more.vrp", b"tw", "SHA-256", 1),
        ("a/two%20more.vrp", None, "404", 1),
        ("lib.tgz", b"<html>", "not an archive", 2),
        ("lib.tgz", archive(three=b"three"), "holds lib/four", 3),
    ],
    ids=["altered", "gone", "no archive", "no member"],
)
def test_a_wrong_file_is_never_saved(server, tmp_path, capsys, name, content, complaint, kept):
    server.files = {k: v for k, v in (server.files | {name: content}).items() if v}
    assert run(["fetch", "all"]) == 1
    assert complaint in capsys.readouterr().err
    assert sorted(saved(tmp_path).values()) == sorted(["one", "two", "three"][:kept])


def test_without_a_network_it_says_how_to_use_data(tmp_path, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, but not listening
        assert run(["fetch", "A", "--mirror", f"http://127.0.0.1:{closed.getsockname()[1]}"]) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert "cannot reach 127.0.0.1" in last
    assert "--data DIR" in last
    assert not saved(tmp_path)


def test_bad_input_asks_for_nothing(server, tmp_path, capsys):
    (tmp_path / "file").touch()
    assert run(["fetch", "cvrplb"]) == 2
    assert "did you mean 'cvrplib'" in capsys.readouterr().err
    assert run(["fetch", "A", "--mirror", "folder"]) == 2
    assert run(["fetch", "A", "--data", str(tmp_path / "file")]) == 2
    assert not server.asked


def test_the_manifest_pins_every_set(monkeypatch):
    monkeypatch.setattr(download, "manifest", REAL_MANIFEST)
    sets = ["A", "B", "CMT", "E", "F", "M", "P", "V", "X", "XML", "tsplib", "acvrp", "pdtsp"]
    sets += ["solomon", "homberger", "cordeau", "odd", "backhauls", "simultaneous", "durations"]
    sets += ["fleets", "groups", "orienteering", "tsptw"]
    assert sum(source.file.endswith(".vrp") for source in download.select("X")) == 100
    sources = [source for name in sets for source in download.select(name)]
    assert sorted(sources) == sorted(download.select("all"))
    assert {(len(source.commit), len(source.sha256)) for source in sources} == {(40, 64)}


def test_a_set_without_plans_gets_its_best_known_costs(server, monkeypatch, tmp_path):
    one = source("durations/depots/pr01.txt", "a/one.vrp", b"one")
    monkeypatch.setattr(download, "manifest", lambda: [*SOURCES, one])
    assert run(["fetch", "all"]) == 0
    assert read_costs(tmp_path / "data/durations/depots.csv") == {"pr01": 1074.12}
    assert len(list(tmp_path.rglob("*.csv"))) == 1
