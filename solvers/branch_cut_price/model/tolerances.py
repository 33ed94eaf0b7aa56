"""The margins that the search's soundness rests on, each with its argument."""

# Taken off every bound, as a share of the summed sizes of its terms. That is 36 roundings of the
# whole, while a route's reduced cost is a sum of far smaller terms whose errors mostly cancel.
ROUND_OFF = 4e-15
# Below about 10⁻³⁰⁸ a product is rounded to a fixed step of 5 × 10⁻³²⁴, which no share covers.
UNDERFLOW = 1e-320
# A pruning test that compares sums formed in different orders must be passed by this share.
CLEARLY = 1e-9
# A bound that is a plain sum of a few thousand terms is multiplied by this.
SAFELY = 1 - 1e-12
# A flow this near whole numbers counts as integer. Its plan is then checked, so a wrong reading
# can cost time but no plan.
WHOLE = 1e-5


def widened(width: float, bound: float) -> float:
    """A number that is above the reduced cost of every column within a gap, for all round-off."""
    return width * (1 + CLEARLY) + ROUND_OFF * abs(bound) + UNDERFLOW


def above_all(ceiling: float) -> float:
    """A cutoff that keeps every plan, given the rounded sum that none costs more than."""
    return ceiling * (1 + 1e-6) + UNDERFLOW
