"""A real notebook, run by a kernel of its own on the loopback address, without ipywidgets."""

import json
import sys

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

CELLS = {
    "setup": "import sys; sys.modules['ipywidgets'] = None\nimport qlp, time",
    "predict": "links = qlp.predict('example:les-miserables', probability=True, progress=True)",
    "links": "links",
    "plot": "qlp.explain('example:karate', 0, 33, 'ra').plot()",
    "long": """
from qlp.engine.running.progress import Progress
for label in ("Tuning", "Ranking"):
    with Progress(True).bar(label, 2) as advance:
        time.sleep(0.6)
        advance(1)
""",
}


class Client(NotebookClient):
    shown = ()

    def process_message(self, message, *arguments):
        if "display_data" in message["msg_type"]:
            self.shown += (message["content"]["data"]["text/plain"],)
        return super().process_message(message, *arguments)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    (folder / "own").mkdir()
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel = {"argv": command, "language": "python", "env": {"IPYTHONDIR": str(folder)}}
    (folder / "own" / "kernel.json").write_text(json.dumps(kernel))
    kernels = KernelSpecManager(kernel_dirs=[str(folder)])
    manager = AsyncKernelManager(kernel_name="own", kernel_spec_manager=kernels, ip="127.0.0.1")
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    client = Client(notebook, km=manager, timeout=600, startup_timeout=600)
    client.execute(cleanup_kc=True)
    return client


def outputs(client, cell):
    return client.nb.cells[list(CELLS).index(cell)].outputs


def test_progress_leaves_at_most_one_output_and_no_warning(client):
    assert len(outputs(client, "predict")) <= 1


def test_long_work_shows_all_its_bars_in_one_output(client):
    assert len(outputs(client, "long")) == 1
    bars = [text.split() for text in client.shown[-4:] if text]
    assert [(bar[0], bar[2]) for bar in bars] == [("Tuning", "50%,"), ("Ranking", "50%,")]


def test_results_show_as_a_table_a_page_and_a_picture(client):
    html = outputs(client, "links")[-1].data["text/html"]
    assert html.index("<table>") < html.index("<iframe")
    assert "image/png" in outputs(client, "plot")[-1].data
