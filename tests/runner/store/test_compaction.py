"""Compaction keeps every row, whatever happens beside it."""

import re
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lexiroute import InputError, compact, sql, sweep
from lexiroute.runner.cli import run as command
from lexiroute.runner.store import append, compaction, query
from lexiroute.runner.store.location import Folder
from support.invented_runs import run
from support.sweeping import ask

ROOT = Path(__file__).parents[3]
ALL = "FROM scored_runs ORDER BY run_id"


@pytest.fixture
def store(tmp_path):
    """The stores of both releases as one, with a retried run and a late reference."""
    for old in (ROOT / "tests" / "released").glob("*/store"):
        shutil.copytree(old, tmp_path / "results", dirs_exist_ok=True)
    return tmp_path / "results"


def stored(store):
    tables = map(pq.read_table, store.glob("runs/*.parquet"))
    rows = (row for table in tables for row in table.to_pylist())
    return sorted(repr(sorted((k, v) for k, v in row.items() if v is not None)) for row in rows)


@pytest.mark.parametrize("group_bytes", [1, 10**9])
def test_every_row_and_column_is_kept_and_runs_stay_done(store, monkeypatch, capsys, group_bytes):
    monkeypatch.setattr(compaction, "_GROUP_BYTES", group_bytes)
    later = {"run_id": "1", "format_version": 1, "colour": "red"}
    pq.write_table(pa.Table.from_pylist([later]), store / "runs" / "later.parquet")
    rows, shown = stored(store), sql(ALL, store)
    assert len(rows) > len(shown)
    assert command(["compact", "--store", str(store)]) == 0
    assert capsys.readouterr().out.startswith(f"{len(rows)} rows in 1 file, from ")
    assert stored(store) == rows and sql(ALL, store).select(shown.column_names) == shown
    assert compact(store) == (1, 1, len(rows))
    for spec in (ROOT / "tests" / "released").glob("0.[12].0/spec.toml"):
        assert sweep(spec, store, dry_run=True).left == 0


def test_a_kill_while_it_removes_files_loses_and_doubles_nothing(store, monkeypatch):
    def killed(self, folder, names):
        remove(self, folder, names[::2])
        raise KeyboardInterrupt

    rows, shown, remove = stored(store), ask(ALL, store), Folder.remove
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(Folder, "remove", killed)
        compact(store)
    assert len(stored(store)) > len(rows) and len(ask(ALL, store)) == len(shown)
    compact(store)
    assert stored(store) == rows


def once_before(monkeypatch, owner, name, action):
    def preceded(*arguments):
        monkeypatch.setattr(owner, name, original)
        action()
        return original(*arguments)

    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, preceded)


@pytest.mark.parametrize("step", ["_show_runs", "_widen"])
def test_a_query_that_loses_its_files_starts_again(store, monkeypatch, step):
    expected = ask("SELECT count(*), sum(n) FROM runs", store)
    once_before(monkeypatch, query, step, lambda: compact(store))
    assert ask("SELECT count(*), sum(n) FROM runs", store) == expected


def test_a_listing_that_a_compaction_overtakes_is_made_again(store, monkeypatch):
    def overtaken(self, folder):
        monkeypatch.undo()
        begun = self._names(folder)[:2]
        compact(store)
        return begun

    expected = ask("SELECT count(*) FROM runs", store)
    monkeypatch.setattr(Folder, "_names", overtaken)
    assert Folder(store).read(lambda files: len(files["runs"])) == 1
    assert ask("SELECT count(*) FROM runs", store) == expected


@pytest.mark.parametrize(("owner", "step"), [(compaction, "_merge"), (Folder, "remove")])
def test_another_compaction_and_a_sweep_may_come_between(store, monkeypatch, owner, step):
    before = len(stored(store))
    once_before(monkeypatch, owner, step, lambda: (compact(store), append(store, [run()])))
    compact(store)
    assert len(stored(store)) == before + 1


@pytest.mark.parametrize("fault", ["damaged", "format version 2"])
def test_a_store_that_cannot_be_read_is_left_as_it_is(store, fault):
    if fault == "damaged":
        (store / "runs" / "cut.parquet").write_bytes(b"PAR1")
    else:
        append(store, [run(format_version=2)])
    files = set(store.glob("*/*"))
    with pytest.raises(InputError, match=fault):
        compact(store)
    assert set(store.glob("*/*")) == files


def test_the_manuals_plain_readers_give_the_rows_of_the_view(store, monkeypatch):
    monkeypatch.chdir(store.parent)
    page = (ROOT / "docs" / "analyse.md").read_text(encoding="utf-8")
    recipes = [code for code in re.findall(r"```python\n(.*?)```", page, re.S) if "parquet" in code]
    assert len(recipes) == 2
    columns = ["run_id", "finished_at", "memory_limit"]  # The first release lacks the last.
    view = sql("SELECT * REPLACE (finished_at::TIMESTAMP AS finished_at) FROM runs").to_pandas()
    for recipe in recipes:
        exec(recipe, names := {})
        frame = names["runs"].df() if "duckdb" in recipe else names["runs"]
        found, expected = (
            f[columns].sort_values("run_id").to_csv(index=False) for f in (frame, view)
        )
        assert found == expected
