"""A picture of a plan: routes, the loads along a pickup tour, or supply trees."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from ..solvers.core.errors import InputError
from ..solvers.core.writing import replacing
from ..solvers.plans import summary
from ..solvers.plans.checker import check
from ..solvers.plans.timetable import timetable
from ..solvers.problems import PickupProblem, Plan, Problem, RoutingProblem, TransshipmentProblem
from .drawing import GREY, caption, colour, legend_below, picture_format, styled

MOST_LABELS = 60  # more names than this hide the plan
MOST_LEGEND_ROUTES = 9  # after this many the colours repeat
MOST_LANDMARKS = 300

_IN_A_GAP = (0.5, 0.25, 0.75)
_ACROSS, _UP = ("center", "left", "right"), ("center", "bottom", "top")  # by a direction's sign

Legend = list[tuple[Artist, str]]


def plot_plan(problem: Problem, plan: Plan, path: str | Path) -> None:
    """Draw `plan` to a PNG, PDF or SVG file."""
    path = Path(path)
    kind = picture_format(path)
    with styled():
        figure = draw_plan(problem, plan)
        try:
            with replacing(path) as file:
                figure.savefig(file, format=kind)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def plot(problem: Problem, plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw a plan on these axes, or on a new figure of pyplot's, and return the axes."""
    cost = check(problem, plan)
    plan = replace(plan, cost=cost)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(7, 5), layout="constrained").add_subplot()
    draw: Any = {"routing": _routes, "pickup": _tour, "transshipment": _supply_trees}[problem.kind]
    with rc_context({"text.parse_math": False}):  # A name such as "$x_" is text.
        if legend := draw(ax, problem, plan):
            ax.legend(
                *zip(*legend, strict=True), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
            )
        ax.set_title(_title(problem, plan))
    return ax


def _title(problem: Problem, plan: Plan) -> str:
    return f"{caption(problem.about.name)}: cost {summary.figure(plan.cost)}"


def draw_plan(problem: Problem, plan: Plan) -> Figure:
    figure = Figure(figsize=(7, 5.6))
    if isinstance(problem, RoutingProblem):
        legend = _routes(figure.add_subplot(), problem, plan)
    elif isinstance(problem, PickupProblem):
        figure.set_size_inches(7, 7.4)
        above, below = figure.subplots(2, height_ratios=(5, 2))
        legend = _tour(above, problem, plan) + _loads(below, problem, plan)
    else:
        assert isinstance(problem, TransshipmentProblem)
        figure.set_size_inches(7, min(1.4 + 0.22 * problem.n, 60))
        legend = _supply_trees(figure.add_subplot(), problem, plan)
    figure.suptitle(_title(problem, plan))
    legend_below(figure, legend)
    return figure


def layout(distance: np.ndarray) -> np.ndarray:
    """Points whose distances resemble the matrix's, by landmark multidimensional scaling."""
    marks = np.arange(0, len(distance), -(-len(distance) // MOST_LANDMARKS))
    lengths = (distance[:, marks] + distance[marks].T) / 2
    if np.isinf(lengths).any():
        lengths = _without_gaps(distance, marks)
    # A huge number that stands for "no road" would squeeze all else into one point.
    squares = np.minimum(lengths, 10 * np.median(lengths) or np.inf) ** 2
    centred = squares - squares[marks].mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-centred[marks] / 2)
    scale = np.sqrt(np.maximum(values[:-3:-1], 1e-9 * max(values[-1], 1e-9)))
    return -centred / 2 @ vectors[:, :-3:-1] / scale


def _without_gaps(distance: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """The lengths to the marks by the shortest way, with roads taken in either direction."""
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    roads = csgraph_from_dense(distance, null_value=np.inf)
    lengths = dijkstra(roads, directed=False, indices=marks).T
    return np.minimum(lengths, 1.5 * lengths[np.isfinite(lengths)].max())


def _names(problem: Problem) -> list[str]:
    about = problem.about
    return [caption(name, 22) for name in about.labels or about.ids or range(1, problem.n + 1)]


def _map(
    axes: Axes, problem: RoutingProblem | PickupProblem, paths: list[list[int]], depots: int = 1
) -> tuple[np.ndarray, Legend]:
    """Set up the axes, name the nodes and mark the depots. Returns each node's place."""
    about = problem.about
    points = layout(problem.distance) if about.coordinates is None else about.coordinates[:, :2]
    aspect = 1.0
    if about.coordinates is None:
        axes.set(xticks=[], yticks=[], xlabel="laid out from the distances; not a true map")
        axes.spines[:].set_visible(False)
    elif about.geographic:
        axes.set(xlabel="longitude", ylabel="latitude")
        axes.ticklabel_format(useOffset=False)
        aspect = 1 / max(math.cos(math.radians(points[:, 1].mean())), 0.1)
    axes.set_aspect(aspect, adjustable="datalim")
    room = 0.05 * np.ptp(points, axis=0)  # for the names; a fixed aspect overrides `margins`
    axes.update_datalim([points.min(axis=0) - room, points.max(axis=0) + room])
    axes.autoscale_view()
    if problem.n <= MOST_LABELS:
        _label(axes, _names(problem), points, paths)
    (depot,) = axes.plot(*points[:depots].T, "s", color="black", markersize=8, zorder=4)
    return points, [(depot, "depot" if depots == 1 else f"depots ({depots})")]


def _label(axes: Axes, names: list[str], points: np.ndarray, paths: list[list[int]]) -> None:
    """Write each name in the widest gap between its node's lines where it covers no other."""
    angles = defaultdict(list)
    for path in paths:
        for leg in pairwise(path):
            for node, other in (leg, leg[::-1]):
                angles[node].append(math.atan2(*(points[other] - points[node])[::-1]))
    axes.apply_aspect()  # fixes the scale, so that names can be measured
    written: list[Bbox] = []
    for node, name in enumerate(names):
        taken = sorted(angles[node]) or [-math.pi / 2]
        gaps = sorted(pairwise([*taken, taken[0] + math.tau]), key=lambda gap: gap[0] - gap[1])
        choices = [start + share * (end - start) for start, end in gaps for share in _IN_A_GAP]
        text = axes.annotate(name, points[node], (0, 0), textcoords="offset points", size=8)
        for angle in [*choices, choices[0]]:
            x, y = math.cos(angle), math.sin(angle)
            text.set(position=(6 * x, 6 * y), zorder=5, ha=_ACROSS[round(x)], va=_UP[round(y)])
            if not (box := text.get_window_extent()).count_overlaps(written):
                break
        written.append(box)


def _path(axes: Axes, points: np.ndarray, nodes: list[int], shade: str, marker: str) -> Artist:
    """A line through these nodes, with an arrow on its longest leg to give the direction."""
    size = 5 if len(points) <= 200 else 2
    stops = points[nodes]
    (line,) = axes.plot(*stops.T, color=shade, marker=marker, markersize=size, linewidth=size / 3)
    legs = np.diff(stops, axis=0)
    longest = int(np.argmax(np.hypot(*legs.T)))
    tail, head = (stops[longest] + share * legs[longest] for share in (0.45, 0.55))
    arrow = {"arrowstyle": "->", "color": shade, "mutation_scale": 3 * size}
    axes.annotate(
        "", head, tail, arrowprops=arrow | {"shrinkA": 0, "shrinkB": 0, "linewidth": size / 3}
    )
    return line


def _routes(axes: Axes, problem: RoutingProblem, plan: Plan) -> Legend:
    trips = timetable(problem, plan)
    paths = [
        [trip.vehicle.depot, *route, *([] if problem.open else [trip.vehicle.end])]
        for trip, route in zip(trips, plan.routes, strict=True)
    ]
    points, legend = _map(axes, problem, paths, problem.depots)
    for index, (trip, nodes) in enumerate(zip(trips, paths, strict=True)):
        line = _path(axes, points, nodes, colour(index), "o")
        if len(trips) <= MOST_LEGEND_ROUTES:
            facts = [f"vehicle {caption(summary.vehicle_of(trip), 22)}"] if trip.number else []
            facts += [f"length {summary.figure(math.fsum(trip.legs))}"]
            facts += [f"load {summary.figure(trip.load)}"] if problem.demand.any() else []
            legend.append((line, f"route {index + 1}: {', '.join(facts)}"))
        elif index == 0:
            legend.append((line, f"one of {len(trips)} routes"))
    if skipped := summary.skipped(problem, plan):
        text, areas = f"skipped ({len(skipped)})", np.full(len(skipped), 36.0)
        if problem.prize is not None and (prizes := problem.prize[skipped]).any():
            text += f", sized by prize: {summary.figure(prizes.sum())} in all"
            areas = (10 + 90 * prizes / prizes.max()) * min(1, 200 / problem.n)
        x, y = points[skipped].T
        legend.append((axes.scatter(x, y, areas, "white", edgecolors=GREY, zorder=2), text))
    return legend


def _tour(axes: Axes, problem: PickupProblem, plan: Plan) -> Legend:
    tour = [0, *plan.routes[0], 0]
    points, legend = _map(axes, problem, [tour])
    _path(axes, points, tour, GREY, "")
    kinds = (
        (1, "^", colour(2), "pickup"),
        (-1, "v", colour(1), "delivery"),
        (0, "o", GREY, "neither"),
    )
    for sign, marker, shade, label in kinds:
        stops = points[1:][np.sign(problem.amount[1:]) == sign]
        if len(stops):
            legend.append((axes.plot(*stops.T, marker, color=shade)[0], label))
    return legend


def _loads(axes: Axes, problem: PickupProblem, plan: Plan) -> Legend:
    nodes = [0, *plan.routes[0], 0]
    loads = np.cumsum(problem.amount[nodes[:-1]])
    if problem.start_load == "free":
        loads -= loads.min()  # the least start load that never runs short
    axes.stairs(loads, fill=True, color=colour(0), alpha=0.2)
    legend: Legend = [(axes.stairs(loads, color=colour(0), baseline=None, linewidth=1.5), "load")]
    axes.set(xlabel="stops, in the order of the tour", ylabel="load", xlim=(0, problem.n))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    if problem.n <= MOST_LABELS:
        names = _names(problem)
        upright = problem.n * max(map(len, names)) > 64
        axes.set_xticks(range(len(nodes)), [names[i] for i in nodes], size=7, rotation=90 * upright)
    if problem.capacity != "min" and math.isfinite(problem.capacity):
        line = axes.axhline(problem.capacity, color="black", linestyle="--", linewidth=1)
        legend.append((line, f"capacity {problem.capacity:g}"))
    return legend


def _supply_trees(axes: Axes, problem: TransshipmentProblem, plan: Plan) -> Legend:
    """Each source that is used, with its tree to its right and one leaf to a line."""
    served = defaultdict(list)
    for destination, row in enumerate(plan.assignment):
        served[row].append(destination)
    row_of_hub = {hub: problem.sources + index for index, hub in enumerate(problem.hubs)}
    heights: dict[int, float] = {}
    legend: dict[str, Artist] = {}

    def mark(x: float, y: float, marker: str, shade: str, kind: str) -> None:
        axes.plot(x, y, marker, color=shade, markersize=6, zorder=3)
        if kind not in legend:
            legend[kind] = axes.plot([], [], marker, color="black")[0]

    def write(text: str, x: float, y: float, offset: tuple[int, int], align: str) -> None:
        axes.annotate(text, (x, y), offset, textcoords="offset points", size=8, ha=align)

    line = deepest = 0
    for tree, source in enumerate(sorted(row for row in served if row < problem.sources)):
        # Depth first; a hub shares its line with the first destination that it serves.
        order, stack = [], [(child, 1) for child in reversed(served[source])]
        while stack:
            order.append(stack.pop())
            node, depth = order[-1]
            below = served.get(row_of_hub.get(node, -1), [])
            stack += [(child, depth + 1) for child in reversed(below)]
            heights[node], line, deepest = line, line + (not below), max(deepest, depth)
        for node, depth in order:
            row = plan.assignment[node]
            start = heights[order[0][0] if row == source else problem.hubs[row - problem.sources]]
            y, hub = heights[node], node in row_of_hub
            axes.plot(
                [depth - 1, depth - 0.7, depth - 0.7, depth],
                [start, start, y, y],
                color=colour(tree),
                linewidth=1,
            )
            mark(depth, y, "D" if hub else "o", colour(tree), "hub" if hub else "destination")
            write(f"cost {problem.cost[row, node]:.6g}", depth - 0.66, y, (0, 2), "left")
            beside = (
                ((0, 5), "center") if served.get(row_of_hub.get(node, -1)) else ((6, -3), "left")
            )
            write(f"{node + 1} ({problem.demand[node]:.6g})", depth, y, *beside)
        top, used = heights[order[0][0]], sum(problem.demand[node] for node, _ in order)
        mark(0, top, "s", colour(tree), "source")
        write(
            f"source {source + 1} ({used:.6g} of {problem.supply[source]:.6g})",
            0,
            top,
            (-8, -3),
            "right",
        )
    axes.set(xlim=(-0.1, deepest + 0.1), ylim=(line - 0.5, -1))
    axes.set_axis_off()
    suffix = {"source": " (used of supply)", "hub": " (demand)", "destination": " (demand)"}
    return [(legend[kind], kind + text) for kind, text in suffix.items() if kind in legend]
