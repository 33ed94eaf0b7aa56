"""The state of a node's cut loop: it tells when rounds of cuts have stopped paying."""

from dataclasses import dataclass, field

from ..model.tuning import Stall

_SETBACK = 0.1  # A fall by this share of the gap shows that the earlier values were too high.


@dataclass
class Rounds:
    """The LP's value before each round of one kind of cuts."""

    values: list[float] = field(default_factory=list)
    stopped: bool = False  # There are to be no more rounds at this node.

    def tail_off(self, value: float, gap: float, rule: Stall, most_rounds: int) -> bool:
        """Record the LP's value, and say whether the latest rounds closed too little of the gap."""
        values = self.values
        if values and value + _SETBACK * abs(gap) < values[-1]:
            values.clear()
        values.append(value)
        if self.stopped or len(values) > most_rounds:
            return True
        return len(values) > rule.rounds and value - max(values[: -rule.rounds]) <= rule.share * gap


@dataclass
class CutLoop:
    robust: Rounds = field(default_factory=Rounds)  # Cuts on arcs leave pricing as it is.
    non_robust: Rounds = field(default_factory=Rounds)  # Cuts on routes make it harder.
