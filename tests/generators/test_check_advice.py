import pytest

from lexiroute.runner.cli import run

TOWN = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 20 30\n3 0 31\n"


@pytest.mark.parametrize(
    ("stated", "advice"),
    [
        (870, "; the stated cost is 10 times the true one"),
        (0.087, "; the true cost is 1000 times the stated one"),
        (8708.05, "with --distance exact, the stated cost is 100 times"),
        (87.0805, "it is valid with --distance exact"),
        (500, "but costs 87\n"),
    ],
)
def test_a_cost_on_another_scale_is_named(write, capsys, stated, advice):
    plan = write(f"Route #1: 1 2\nCost {stated}\n", "plan.sol")
    assert run(["check", str(write(TOWN)), str(plan)]) == 1
    assert advice in capsys.readouterr().out
