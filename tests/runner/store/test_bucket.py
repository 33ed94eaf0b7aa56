"""A store on a real S3 server, on loopback inside a network namespace with no route out."""

import os
import shutil
import subprocess
import threading
from contextlib import closing, suppress
from http.client import HTTPConnection

import pytest

import lexiroute
from lexiroute.runner.cli import run as command
from lexiroute.runner.store import append
from support import sweeping
from support.invented_runs import run
from support.processes import eventually
from support.sealed import sealed
from support.sweeping import ask

MINIO = os.environ.get("LEXIROUTE_MINIO") or shutil.which("minio")
PORT, USER, PASSWORD = 9000, "tester", "only-a-test"
STORE = "s3://bucket/a folder"


class Server:
    def __init__(self, folder):
        self.folder = folder
        (folder / "data" / "bucket").mkdir(parents=True)

    def start(self):
        settings = {"MINIO_ROOT_USER": USER, "MINIO_ROOT_PASSWORD": PASSWORD, "MINIO_UPDATE": "off"}
        self.process = subprocess.Popen(
            [MINIO, "server", "--quiet", "--address", f"127.0.0.1:{PORT}", self.folder / "data"],
            env=settings | {"MINIO_BROWSER": "off", "HOME": str(self.folder)},
            stdout=subprocess.DEVNULL,
        )
        eventually(self.is_ready)

    def is_ready(self):
        with suppress(OSError), closing(HTTPConnection("127.0.0.1", PORT)) as connection:
            connection.request("GET", "/minio/health/cluster")
            return connection.getresponse().status == 200
        return False

    def kill(self):
        self.process.kill()
        self.process.wait()


@pytest.mark.skipif(not MINIO, reason="needs MinIO's server: on PATH, or named by LEXIROUTE_MINIO")
@sealed
def test_a_store_in_s3_through_two_outages(tmp_path, monkeypatch, capfd, examples):
    from lexiroute.runner.store import bucket

    settings = {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{PORT}",
        "AWS_ACCESS_KEY_ID": USER,
        "AWS_SECRET_ACCESS_KEY": PASSWORD,
        "SWEEP_FOLDER": str(tmp_path),
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    (server := Server(tmp_path)).start()
    for store, cause in ((STORE, "no store at"), ("s3://bucket?colour=red", "unknown option")):
        with pytest.raises(lexiroute.InputError, match=cause):
            lexiroute.sql("FROM runs", store)
    spec = sweeping.spec("waits_at_seed_20", 30)
    with pytest.raises(lexiroute.InputError, match="cannot write to the store s3://other"):
        lexiroute.sweep(spec, "s3://other", workers=1)

    def go_away():
        eventually(lambda: 20 in sweeping.seeds())
        eventually(lambda: ask("SELECT count(*) FROM runs", f"{STORE}/") == [(20,)])
        server.kill()
        (tmp_path / "mended").touch()

    append(STORE, [])
    monkeypatch.setattr(bucket, "PATIENCE", 0.0)
    threading.Thread(target=go_away).start()
    with pytest.raises(OSError, match="cannot write to the store s3://bucket/a folder: gave up"):
        lexiroute.sweep(spec, STORE, workers=1)

    monkeypatch.setattr(bucket, "PATIENCE", 600.0)
    monkeypatch.setattr(bucket, "say", lambda note: server.start())
    append(STORE, [run()])  # The server comes back once the first try has failed.
    assert lexiroute.sweep(spec, STORE, workers=1).ran == 10
    solve = ["solve", str(examples / "six-cities.vrp"), "--solver", "milp", "--workers", "1"]
    assert command([*solve, "--store", STORE]) == 0
    assert lexiroute.compact(STORE)[1:] == (1, 32)
    assert command(["report", "--store", STORE]) == 0
    assert "32 runs" in (tmp_path / "report.html").read_text()

    monkeypatch.delenv("AWS_ENDPOINT_URL")
    address = (
        f"s3://{USER}:wrong-word@bucket/a folder?endpoint_override=127.0.0.1:{PORT}&scheme=http"
    )
    assert command(["sql", "FROM runs", "--store", address]) == 2
    assert "wrong-word" not in capfd.readouterr().err
    assert len(lexiroute.sql("FROM runs", address.replace("wrong-word", PASSWORD))) == 32
    server.kill()


def test_another_kind_of_address_is_refused():
    with pytest.raises(lexiroute.InputError, match="a folder or s3://"):
        lexiroute.sql("FROM runs", "gs://bucket/folder")
