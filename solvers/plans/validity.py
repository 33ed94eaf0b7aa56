"""For searches that see a looser problem than the real one: the plan checker has the last word."""

from ..core.errors import InvalidPlan
from ..problems import Plan, Problem
from .checker import cost_of


def is_valid(problem: Problem, plan: Plan) -> bool:
    try:
        cost_of(problem, plan)
    except InvalidPlan:
        return False
    return True
