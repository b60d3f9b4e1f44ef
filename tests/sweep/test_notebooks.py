from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from samples import ROOT


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("notebooks/*.ipynb")))
def test_a_notebook_runs_and_draws(name, ray_address, uri, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", ray_address)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": Path.cwd()}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
