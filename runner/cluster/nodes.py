"""Whether the nodes of a cluster can run our work."""

from ...solvers.core.errors import InputError

_PATIENCE = 30  # seconds for a node to start a process and answer


def unfit_nodes() -> dict[str, str]:
    """Say what is wrong, by node id, with each node that has cores but not our lexiroute."""
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    def installed() -> str | None:  # local, so that it travels whole to a node without us
        import importlib.metadata

        try:
            importlib.import_module("lexiroute")
            return importlib.metadata.version("lexiroute")
        except ImportError:
            return None

    ours, ask = installed(), ray.remote(num_cpus=0, max_retries=0)(installed)
    nodes = {
        ask.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
        ).remote(): node
        for node in ray.nodes()
        if node["Alive"] and node["Resources"].get("CPU")
    }
    faults = {}
    for answer in ray.wait(list(nodes), num_returns=len(nodes), timeout=_PATIENCE)[0]:
        try:
            theirs = ray.get(answer)
        except ray.exceptions.RayError:  # the node has died, and will get no work
            continue
        if theirs != ours:
            has = f"has lexiroute {theirs}" if theirs else "does not have lexiroute"
            faults[nodes[answer]["NodeID"]] = (
                f"node {nodes[answer]['NodeManagerAddress']} {has}; "
                f"install lexiroute {ours} in the Python that runs Ray there"
            )
    return faults


def require_fit_nodes() -> None:
    faults = sorted(unfit_nodes().values())
    if faults:
        others = f" (and {len(faults) - 1} more nodes)" if len(faults) > 1 else ""
        raise InputError(faults[0] + others)
