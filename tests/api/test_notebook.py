"""The notebook page of the manual, in a real Jupyter kernel."""

import json
import re
import sys
from pathlib import Path

import pytest

from support.processes import environment

PAGE = Path(__file__).parents[2] / "docs" / "notebook.md"


def shown_by_each_cell(folder):
    """Return, for each cell, what it displays by media type."""
    reason = "needs Jupyter's kernel, of the test extra"
    manager = pytest.importorskip("jupyter_client.manager", reason=reason)
    specs = pytest.importorskip("jupyter_client.kernelspec", reason=reason)
    (folder / "here").mkdir()
    words = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (folder / "here" / "kernel.json").write_text(
        json.dumps({"argv": words, "display_name": "here"})
    )
    kernel = manager.KernelManager(
        kernel_name="here",
        kernel_spec_manager=specs.KernelSpecManager(kernel_dirs=[str(folder)]),
        ip="127.0.0.1",
        connection_file=str(folder / "connection.json"),
    )
    kernel.start_kernel(cwd=str(folder), env=environment(IPYTHONDIR=folder))
    client, shown = kernel.client(), []

    def hear(message):
        shown[-1] |= message["content"].get("data", {})

    try:
        client.start_channels()
        client.wait_for_ready(300)
        for cell in re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S):
            shown.append({})
            reply = client.execute_interactive(cell, timeout=900, output_hook=hear)["content"]
            assert reply["status"] == "ok", "\n".join(reply.get("traceback", ()))
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    return shown


def test_the_page_runs_and_shows_a_table_and_two_pictures(tmp_path):
    result, plan, ratio, tally, gaps = shown_by_each_cell(tmp_path)
    assert "<table" in result["text/html"] and "optimal" in result["text/html"]
    assert "image/png" in plan and "image/png" in gaps
    assert float(ratio["text/plain"]) >= 1 and "done=96, failed=0" in tally["text/plain"]
