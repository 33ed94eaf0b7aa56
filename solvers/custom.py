"""A user's own solver, named as `package.module:function`.

The function takes the problem and its own parameters, and `seed`, `time_limit` and `report` if
it has parameters of those names. It returns a list of routes (for transshipment, of rows), a
`Plan`, or None if it has nothing more than it has reported.
"""

import inspect
import math
import operator
import sys
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import replace
from functools import reduce
from importlib import import_module, invalidate_caches
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .core.declarations import chosen, parameters_of
from .core.errors import InputError, InvalidPlan, unknown
from .core.live_functions import REGISTERED
from .problems import About, Plan, Problem
from .protocol import Answer, Budget, Method, Settings, WordSpace

SUPPLIED = ("seed", "time_limit", "report")

_loaded: dict[str, tuple[object, Callable[..., Any]]] = {}  # reading a signature is slow


class Keywords(NamedTuple):
    """What a function takes by name."""

    named: tuple[str, ...]
    needed: tuple[str, ...]  # those with no default
    any_other: bool

    def takes(self, key: str) -> bool:
        return self.any_other or key in self.named


def load(name: str) -> Callable[..., Any]:
    """The method that calls the user's function. A `WordSpace` subclass is taken as it is."""
    target = imported(name, "solver")
    if name not in _loaded or _loaded[name][0] is not target:  # its module may be a new one
        _loaded[name] = target, target if _is_space(target) else _method(name, target)
    return _loaded[name][1]


def reports(name: str) -> bool:
    """Whether the user's solver can hand in a plan before it ends."""
    target = imported(name, "solver")
    return _is_space(target) or "report" in _keywords_after_problem(name, target).named


def names_parameter(name: str, key: str) -> bool:
    target = imported(name, "solver")
    own = (
        parameters_of(target) if _is_space(target) else _keywords_after_problem(name, target).named
    )
    return key in own


def check_parameters(name: str, given: Mapping[str, Any]) -> None:
    """Refuses a parameter that the user's solver lacks, and the lack of one that it needs."""
    target = imported(name, "solver")
    if _is_space(target):
        chosen(parameters_of(target), given)
    else:
        _require_fit(name, _keywords_after_problem(name, target), given)


def imported(name: str, role: str) -> Any:
    """The callable named `package.module:function`. `role` is what messages call it."""
    if name in REGISTERED:
        return REGISTERED[name]
    module, _, path = name.partition(":")
    if not all(word.isidentifier() for word in (*module.split("."), *path.split("."))):
        raise InputError(f"name your own {role} as package.module:function, not {name!r}")
    if module not in sys.modules:
        search_here()
        invalidate_caches()
    try:
        target = reduce(getattr, path.split("."), import_module(module))
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"cannot import the {role} {name}: {cause}") from error
    if not callable(target):
        raise InputError(f"the {role} {name} is a {type(target).__name__}, not a function")
    return target


def search_here() -> None:
    """As under `python -m`. An installed command does not look in the working folder."""
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, here)


def keywords(function: Callable[..., Any], *first: object) -> Keywords:
    """Raises `TypeError` if the function cannot be called with `first` and then with keywords."""
    signature = inspect.signature(function)
    filled = signature.bind_partial(*first).arguments
    rest = [one for key, one in signature.parameters.items() if key not in filled]
    named = [one for one in rest if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]
    signature.bind(*first, **{one.name: None for one in named})
    return Keywords(
        tuple(one.name for one in named),
        tuple(one.name for one in named if one.default is one.empty),
        any(one.kind is one.VAR_KEYWORD for one in rest),
    )


def _is_space(target: object) -> bool:
    return isinstance(target, type) and issubclass(target, WordSpace)


def _keywords_after_problem(name: str, function: Callable[..., Any]) -> Keywords:
    try:
        return keywords(function, None)
    except (TypeError, ValueError) as error:
        raise InputError(f"the solver {name} must take a problem, then keywords: {error}") from None


def _require_fit(name: str, wanted: Keywords, given: Mapping[str, Any]) -> None:
    own = [key for key in wanted.named if key not in SUPPLIED]
    for key in given:
        if key in SUPPLIED:
            raise InputError(f"{key} is no parameter of {name}: lexiroute supplies it")
        if not wanted.takes(key):
            lack = unknown("parameter", key, own) if own else f"it has no parameter {key!r}"
            raise InputError(f"{name}: {lack}")
    for key in wanted.needed:
        if key not in SUPPLIED and key not in given:
            raise InputError(
                f"the solver {name} must take a problem, and at most seed, time_limit, report "
                f"and the parameters that it is given: {key!r} has no value"
            )


def _method(name: str, function: Callable[..., Any]) -> Method:
    wanted = _keywords_after_problem(name, function)

    def call(problem: Problem, settings: Settings, budget: Budget) -> Answer:
        _require_fit(name, wanted, settings.parameters)
        claims = [-math.inf]

        def report(routes: Any = None, *, lower_bound: float | None = None) -> None:
            if lower_bound is not None:
                if not isinstance(lower_bound, Real) or math.isnan(lower_bound):
                    raise ValueError(f"lower_bound must be a number, not {lower_bound!r:.60}")
                lower_bound = float(lower_bound)
                claims[0] = max(claims[0], lower_bound)
            budget.report(None if routes is None else _plan(problem, routes), lower_bound)

        # Copies, so that nothing the function does to them can sway the checker or a later run.
        own_problem, given = _detached(problem), deepcopy(dict(settings.parameters))
        time_limit = None if math.isinf(budget.seconds) else budget.remaining
        offered = {"seed": settings.seed, "time_limit": time_limit}
        given |= {key: value for key, value in offered.items() if wanted.takes(key)}
        given |= {"report": report} if "report" in wanted.named else {}
        returned = function(own_problem, **given)
        plan = None if returned is None else _plan(problem, returned)
        if not math.isfinite(claims[0]):
            return Answer(plan)
        return Answer(plan, lower_bound=claims[0], note="the lower bound is the solver's own claim")

    return call


def _detached(frozen: Any) -> Any:
    """A copy that shares nothing that can change. `deepcopy` takes a tenth of a millisecond."""
    own = copy(frozen)
    for name, value in vars(frozen).items():
        if isinstance(value, np.ndarray | list):
            vars(own)[name] = copy(value)
        elif isinstance(value, About):
            vars(own)[name] = _detached(value)
    return own


def _plan(problem: Problem, returned: Any) -> Plan:
    """Unchecked, and made of plain numbers."""
    assigns, plan = problem.kind == "transshipment", Plan(math.nan)
    if isinstance(returned, Plan):
        plan = Plan(returned.cost, vehicles=returned.vehicles)
        returned = returned.assignment if assigns else returned.routes
    try:
        if assigns:
            return replace(plan, assignment=tuple(map(operator.index, returned)))
        routes = tuple(tuple(map(operator.index, route)) for route in returned)
        return replace(plan, routes=routes, vehicles=tuple(map(operator.index, plan.vehicles)))
    except TypeError:
        form = "a row index for each destination" if assigns else "routes as lists of stop indices"
        raise InvalidPlan(f"the solver must return {form}, not {returned!r:.60}") from None
