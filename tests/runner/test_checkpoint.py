import json
import shutil
import signal
from pathlib import Path

import pytest

from lexiroute import InputError, load, save, solve
from lexiroute.runner.search import proof
from lexiroute.runner.search.checkpoint import Checkpoint
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.branch_cut_price.spaces.routing import RoutingSpace
from lexiroute.solvers.protocol import Budget, Settings
from support.brute import brute_force
from support.processes import eventually, signed_in, started
from support.toy import tour_problem

FIXTURES = Path(__file__).parent / "fixtures"


def in_pieces(problem, solver, folder, seconds):
    results = [solve(problem, solver, time_limit=0, checkpoint=folder)]
    while results[-1].status not in ("optimal", "infeasible"):
        results.append(solve(problem, solver, time_limit=seconds, checkpoint=folder, workers=1))
        seconds *= 1.2
    return results


@pytest.mark.parametrize(
    ("solver", "file", "options"),
    [
        *(
            (solver, *case)
            for solver in ("lexi", "lexi-classic")
            for case in [
                ("lpg.vrp", {"n0": 13}),
                ("six-cities.vrp", {}),
                ("transshipment.json", {}),
            ]
        ),
        ("lexi", "pickup.tsp", {"capacity": "min"}),
        ("branch-and-bound", "pickup.tsp", {}),
    ],
)
def test_a_proof_in_pieces_ends_on_the_optimum(examples, tmp_path, solver, file, options):
    problem = load(examples / file, **options)
    optimum = solve(problem, solver, workers=1).objective
    *pieces, last = results = in_pieces(problem, solver, tmp_path, seconds=0.003)
    assert pieces
    assert last.objective == optimum
    for measure in ("lower_bound", "seconds", "words"):
        values = [getattr(result, measure) or 0 for result in results]
        assert values == sorted(values)
    again = solve(problem, solver, checkpoint=tmp_path)
    assert (again.status, again.objective, again.words) == ("optimal", optimum, last.words)


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("checkpoint-*")), ids=lambda f: f.name)
def test_the_checkpoints_of_earlier_releases_resume(examples, tmp_path, fixture):
    """Each is of lpg.vrp with the options in its folder. Never make one again."""
    folder = shutil.copytree(fixture, tmp_path / "copy")
    case = json.loads((folder / "case.json").read_text())
    problem = load(examples / "lpg.vrp", **case["options"])
    assert Checkpoint(folder, problem, case["solver"]).load().blocks
    result = solve(problem, case["solver"], checkpoint=folder, workers=1)
    assert (result.status, result.objective) == ("optimal", case["optimum"])


def test_the_leaders_of_lexi_keep_their_meaning(examples):
    """Sibling blocks cover each other's gaps, so each must be seen to hold its own best plan."""
    folder = FIXTURES / "checkpoint-1-lexi"
    case = json.loads((folder / "case.json").read_text())
    problem = load(examples / "lpg.vrp", **case["options"])
    blocks = Checkpoint(folder, problem, "lexi").load().blocks
    for block, cost in zip(blocks, case["best_of_each_block"], strict=True):
        space = RoutingSpace(problem, Settings(), Tuning(heuristic=False))
        assert block.leader
        assert cost is None or space.search(block, cost + 1, Budget()).plan.cost <= cost


def without_a_block(text):
    document = json.loads(text)
    document["state"]["blocks"].pop()
    return json.dumps(document)


@pytest.mark.parametrize(
    ("change", "options", "solver", "reason"),
    [
        (str, {"n0": 12}, "lexi-classic", "of another problem"),
        (str, {}, "support.toy:Tours", "of the solver lexi-classic"),
        (lambda text: text[: len(text) // 2], {}, "lexi-classic", "is damaged"),
        (lambda text: "", {}, "lexi-classic", "is damaged"),
        (lambda text: "[]", {}, "lexi-classic", "is damaged"),
        (without_a_block, {}, "lexi-classic", "checksum"),
        (lambda text: text.replace('"format":1', '"format":2'), {}, "lexi-classic", "upgrade"),
    ],
)
def test_a_checkpoint_that_does_not_fit_is_refused_and_left(
    examples, tmp_path, change, options, solver, reason
):
    fixture = FIXTURES / "checkpoint-1-classic"
    text = change((fixture / "checkpoint.json").read_text())
    (tmp_path / "checkpoint.json").write_text(text)
    options = options or json.loads((fixture / "case.json").read_text())["options"]
    with pytest.raises(InputError, match=reason):
        solve(load(examples / "lpg.vrp", **options), solver, checkpoint=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_a_place_that_takes_no_checkpoint_is_refused_before_the_search(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="checkpoint"):
        solve(tour_problem(0), "support.toy:Tours", checkpoint=tmp_path / "file")


def test_it_is_saved_at_intervals_and_a_failed_save_keeps_the_last(tmp_path, monkeypatch, capsys):
    problem, sizes, real = tour_problem(1, n=5), [], Checkpoint.save

    def full_disk_at_times(checkpoint, state):
        sizes.append(len(state.blocks))
        if len(sizes) == 3:
            with monkeypatch.context() as patch, pytest.raises(OSError, match="No space") as full:
                patch.setattr("os.fsync", lambda _: open_full())
                real(checkpoint, state)
            assert len(checkpoint.load().blocks) == sizes[1]
            raise full.value
        real(checkpoint, state)

    def open_full():
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(proof, "INTERVAL", 0)
    monkeypatch.setattr(Checkpoint, "save", full_disk_at_times)
    result = solve(problem, "support.toy:Tours", checkpoint=tmp_path, workers=1)
    assert result.objective == brute_force(problem)
    assert len(sizes) > 4
    assert "cannot write the checkpoint" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["checkpoint.json"]


def test_sigterm_saves_and_the_same_command_resumes(tmp_path):
    save(tour_problem(1), tmp_path / "tour.vrp")
    command = ["solve", tmp_path / "tour.vrp", "--solver", "support.toy:Gated", "--json"]
    command += ["--workers", 1, "--checkpoint", tmp_path / "saved"]
    with started(*command, TOY_FOLDER=tmp_path) as process:
        eventually(lambda: signed_in(tmp_path))
        process.send_signal(signal.SIGTERM)
        first = json.loads(process.communicate(timeout=300)[0])
    assert process.returncode == 143
    state = json.loads((tmp_path / "saved" / "checkpoint.json").read_text())["state"]
    assert state["tally"]["words"] == first["words"] > 0
    (tmp_path / "open").touch()
    with started(*command, TOY_FOLDER=tmp_path) as process:
        second = json.loads(process.communicate(timeout=300)[0])
    assert (second["status"], second["objective"]) == ("optimal", brute_force(tour_problem(1)))


def test_a_checkpoint_of_other_options_names_them(examples, tmp_path):
    solve(load(examples / "lpg.vrp", serve=5), "lexi-classic", workers=1, checkpoint=tmp_path)
    with pytest.raises(InputError, match="another problem: lpg, 20 customers, serve 5,"):
        solve(load(examples / "lpg.vrp", serve=6), "lexi-classic", checkpoint=tmp_path)
