"""The analyses that every store offers in SQL, beside the view `runs`."""

from pathlib import Path
from string import Template

from duckdb import DuckDBPyConnection
from pyarrow import csv

from ..generators import FAMILIES
from ..solvers import variants
from ..solvers.registry import SOLVERS
from .spec.runs import SLACK_SECONDS, SLACK_SHARE

FOLDER = Path(__file__).parent
_OF_A_PROBLEM = ("n", "depots", "vehicle_types")  # columns that files have too
# The settings that `seed_statistics` names itself. It gets any other from the list of variants.
_FIRST = (
    "min_vehicles",
    "max_vehicles",
    "capacity",
    "serve",
    "max_length",
    "due",
    "service_time",
    "open",
)
_GIVEN = """if('{0}' IN by_seed, NULL, "{0}") AS "{0}" """  # what a seed drew is no setting


def install(connection: DuckDBPyConnection) -> None:
    """Add the views of `views.sql`, and the papers' printed values, to a connection with `runs`."""
    blanks_are_null = csv.ConvertOptions(strings_can_be_null=True)
    for name in ("values", "statistics"):
        # DuckDB would take the path for a pattern, and an install can be anywhere.
        with (FOLDER / "published" / f"{name}.csv").open("rb") as file:
            printed = csv.read_csv(file, convert_options=blanks_are_null)
        connection.from_arrow(printed).to_table(f"published_{name}")
    connection.execute(_definitions())


def _definitions() -> str:
    names = {name: None for family in FAMILIES.values() for name in family.parameters}
    given = (_GIVEN.format(name) for name in names if name not in _OF_A_PROBLEM)
    later = ["capacities", *(one.name for one in variants.settings() if one.name not in _FIRST)]
    return Template((FOLDER / "views.sql").read_text(encoding="utf-8")).substitute(
        family_parameters=", ".join(given),
        later_settings=", ".join(f"if(own, NULL, {name}) AS {name}" for name in later),
        heuristics=", ".join(f"'{name}'" for name, row in SOLVERS.items() if not row.exact),
        way="solver, solver_parameters, solver_version, workers, shared_limit, work_limit, "
        "memory_limit, time_per_customer, clock, time_scale",
        slack_share=SLACK_SHARE,
        slack_seconds=SLACK_SECONDS,
    )
