"""The names that users rely on. Add to these lists freely; take nothing from them."""

import inspect
import pickle
from dataclasses import fields
from pathlib import Path

import click
import pytest

import lexiroute
from lexiroute.runner import cli

PROBLEM_FLAGS = (
    "--vehicles --capacity --serve --n0 --max-length --due --service-time --open --distance "
    "--start-load"
)
FLAGS = {
    "solve": f"{PROBLEM_FLAGS} --matrix --encoding --solver --time-limit --seed --workers "
    "--address --checkpoint --store --json --out --plot --trace --certificate --gap",
    "check": f"{PROBLEM_FLAGS} --matrix --encoding",
    "verify": f"{PROBLEM_FLAGS} --matrix --encoding",
    "generate": f"{PROBLEM_FLAGS} --seed --out",
    "sweep": "--store --workers --address --data --set --retry-failed --rerun --dry-run --shard",
    "sql": "--store --format",
    "report": "--store --out --export --by",
    "fetch": "--data",
    "export": "--out --store --experiment",
    "compact": "--store",
    "list": "",
}
PARAMETERS = {
    "solve": "problem solver time_limit seed workers address checkpoint progress certificate",
    "sweep": "spec store workers address data overrides retry_failed rerun dry_run progress",
    "sql": "query store",
    "load": "path matrix encoding options",
    "generate": "family seed settings",
    "save": "problem path",
    "check": "problem plan",
    "verify": "problem certificate",
    "Verified": "status lower_bound plan words",
    "load_plan": "path problem",
    "save_plan": "problem plan path",
    "Tally": "experiment done failed left ran",
    "About": "name ids labels coordinates geographic distance_rule notes",
    "Plan": "cost routes assignment vehicles",
    "RoutingProblem": "distance demand about capacity min_vehicles max_vehicles serve max_length "
    "due service_time open windows travel_time prize required depots fleet",
    "PickupProblem": "distance amount about capacity start_load",
    "TransshipmentProblem": "cost supply demand about hubs max_relays",
}
OTHER_NAMES = (
    "Problem Result InputError Unsupported InvalidPlan InvalidCertificate Interrupted SolveFailed"
)
RESULT_KEYS = (
    "status objective lower_bound gap routes assignment seconds cpu_seconds seconds_to_best "
    "longest_route length_to_last capacity utilisation instance n solver workers words blocks "
    "iterations note"
)


def test_the_public_names():
    assert set(lexiroute.__all__) >= {*PARAMETERS, *OTHER_NAMES.split()}
    assert all(getattr(lexiroute, name).__doc__ for name in lexiroute.__all__)
    assert not hasattr(lexiroute, "slove")


@pytest.mark.parametrize("name", PARAMETERS)
def test_parameters(name):
    """Each stays, and in its place if it can be given by position. A new one has a default."""
    pinned, found = PARAMETERS[name].split(), inspect.signature(getattr(lexiroute, name)).parameters
    assert set(pinned) <= set(found)
    placed = [key for key, one in found.items() if one.kind is one.POSITIONAL_OR_KEYWORD]
    assert all(key == old for key, old in zip(placed, pinned, strict=False))
    assert all(one.default is not one.empty for key, one in found.items() if key not in pinned)


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_flags_and_help(name):
    command = cli.lexiroute.get_command(click.Context(cli.lexiroute), name)
    options = [each for each in command.params if isinstance(each, click.Option)]
    assert {flag for option in options for flag in option.opts} >= set(FLAGS[name].split())
    assert all(option.help for option in options)
    assert f"lexiroute {name}" in command.help


def test_the_manual_names_every_public_name_flag_of_solve_and_result_key():
    docs = Path(__file__).parents[2] / "docs"
    pages = {path.stem: path.read_text(encoding="utf-8") for path in docs.glob("*.md")}
    assert not [name for name in lexiroute.__all__ if f"`{name}" not in pages["api"]]
    assert not [key for key in RESULT_KEYS.split() if f"`{key}`" not in pages["solve"]]
    options = pages["solve"] + pages["formats"]
    assert not [flag for flag in FLAGS["solve"].split() if flag not in options]


def test_result_keys():
    result = lexiroute.solve(lexiroute.RoutingProblem([[0, 1], [1, 0]]), "nearest")
    assert set(RESULT_KEYS.split()) <= set(result.as_dict()) < {key.name for key in fields(result)}
    assert pickle.loads(pickle.dumps(lexiroute.SolveFailed("why", result))).result == result


def test_what_is_no_plan_is_refused_by_name(tmp_path):
    problem = lexiroute.RoutingProblem([[0, 1], [1, 0]], about=lexiroute.About(name="north"))
    result = lexiroute.solve(problem, "nearest")
    assert result.instance == "north"
    for given, advice in ((result, "pass its `plan`"), (result.routes, "see `Plan`")):
        with pytest.raises(lexiroute.InputError, match=advice):
            lexiroute.check(problem, given)
        with pytest.raises(lexiroute.InputError, match=advice):
            lexiroute.save_plan(problem, given, tmp_path / "plan.sol")
