"""The programs that a spec can name with only their path. `runner/sweep/programs` drives them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...solvers.core.errors import InputError, unknown


class Adapter(NamedTuple):
    summary: str
    program: str  # the name that it is built under, and is looked for by default
    parameters: tuple[str, ...] | None  # None if the program itself refuses what it does not know
    clock: str | None = None  # the only one by which it can keep a time limit

    def require_parameters(self, given: Iterable[str]) -> None:
        for key in given:
            if self.parameters is not None and key not in self.parameters:
                raise unknown("parameter", key, ["program", *self.parameters])
            if not re.fullmatch(r"\w+", key) or key.lower() in _SUPPLIED:
                raise InputError(f"{key} is no parameter that a spec can set for this solver")


_SUPPLIED = ("seed", "time_limit", "problem_file", "output_tour_file")
_OF_HGS = (
    "it nbGranular mu lambda nbElite nbClose nbIterPenaltyManagement targetFeasible "
    "penaltyIncrease penaltyDecrease"
)
_OF_FILO2 = (
    "coreopt_iterations routemin_iterations neighbors_num granular_neighbors granular_gamma_base "
    "granular_delta cache tolerance shaking_lower_bound shaking_upper_bound sa_initial_factor "
    "sa_final_factor"
)
ADAPTERS = {
    "hgs": Adapter("HGS-CVRP, Vidal's hybrid genetic search", "hgs", (*_OF_HGS.split(),), "cpu"),
    "filo2": Adapter("FILO2, by Accorsi and Vigo", "filo2", (*_OF_FILO2.split(),)),
    "lkh": Adapter("LKH-3, by Helsgaun", "LKH", None),
}
