"""A quick test of sixteen labels at once, which passes every one that a full comparison would.

Each label has a sketch in single precision. Rounding keeps the order of two numbers, so a test of
sketches by ≤ never fails where the numbers themselves would pass.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 16
# The lines of a sketch: cost, two resources, the two halves of the memory, and then penalties:
# for each of a few groups of subset-row cuts, the sum over those whose state is not zero.
COST, MAIN, SIDE, MEMORY, PENALTY = 0, 1, 2, 3, 5
GROUPS = 4
LINES = PENALTY + GROUPS


@intrinsic
def screened(context: Any, sketches: Any = None, block: Any = None, probe: Any = None) -> Any:
    """A bit for each label of the block that uses and remembers no more than the probe, and that
    costs no more even with the penalties that it has beyond the probe's."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, numbers = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.FloatType(), LANES)
        table, one = (
            context.make_array(signature.args[at])(context, builder, arguments[at]).data
            for at in (0, 2)
        )
        first = builder.mul(arguments[1], arguments[1].type(LINES))

        def lines(line: int, kind: Any) -> tuple[Any, Any]:
            """A line of the block, and the probe's number in every lane."""
            address = builder.gep(builder.bitcast(table, words.as_pointer()), [first])
            many = builder.load(builder.gep(address, [first.type(line)]), align=4)
            word = builder.load(builder.gep(one, [first.type(line)]))
            same = builder.insert_element(words(ir.Undefined), word, first.type(0))
            same = builder.shuffle_vector(same, words(ir.Undefined), words(None))
            return builder.bitcast(many, kind), builder.bitcast(same, kind)

        cost, most = lines(COST, numbers)
        for group in range(GROUPS):
            more = builder.fsub(*lines(PENALTY + group, numbers))
            positive = builder.fcmp_ordered(">", more, numbers(None))
            cost = builder.fadd(cost, builder.select(positive, more, numbers(None)))
        passed = builder.fcmp_ordered("<=", cost, most)
        for line in (MAIN, SIDE):
            passed = builder.and_(passed, builder.fcmp_ordered("<=", *lines(line, numbers)))
        for line in (MEMORY, MEMORY + 1):
            theirs, ours = lines(line, words)
            within = builder.icmp_unsigned("==", builder.or_(theirs, ours), ours)
            passed = builder.and_(passed, within)
        return builder.zext(builder.bitcast(passed, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(sketches, types.int64, probe), generate
