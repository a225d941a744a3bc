"""The tutorial runs in a real kernel, and prints what its page says."""

import re
import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
PAGE = (DOCS / "tutorial.md").read_text(encoding="utf-8")
NOTEBOOK = (DOCS / "tutorial.ipynb").read_text(encoding="utf-8")
SHOWN = dict(re.findall(r"```python\n([^`]*)\n```\n\n```text\n([^`]*)```", PAGE))
DECIMAL = re.compile(r"\d+\.\d*")


def test_the_notebook_is_made_from_the_page():
    notebook_of = runpy.run_path(str(DOCS / "make_notebook.py"))["notebook_of"]
    assert notebook_of(PAGE) == NOTEBOOK, "run: python docs/make_notebook.py"


def test_the_notebook_prints_what_the_page_shows(tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")  # each further worker would start up anew
    book = NotebookClient(nbformat.reads(NOTEBOOK, as_version=4)).execute()
    outputs = {cell.source: cell.outputs for cell in book.cells if cell.cell_type == "code"}
    everything = [out for each in outputs.values() for out in each]
    assert [out.text for out in everything if out.get("name") == "stderr"] == []

    assert len(SHOWN) == PAGE.count("```text")
    for code, shown in SHOWN.items():
        printed = "".join(out.text for out in outputs[code])
        # A network may round differently on another processor, and so train to other weights.
        tolerance = 0.1 if "trained" in code else 0
        assert DECIMAL.sub("#", printed) == DECIMAL.sub("#", shown)
        assert numbers_in(printed) == pytest.approx(numbers_in(shown), abs=tolerance)

    (efficiency,) = (out.text for out in everything if out.get("text", "").startswith("efficiency"))
    assert numbers_in(efficiency)[0] > 0.75
    replay, frame, table = (out.data for out in everything if "data" in out)
    assert replay["text/html"].startswith("<iframe")
    assert "image/png" in frame
    assert "(published)" in table["text/html"]
    assert (tmp_path / "replay.html").exists()
    for file in ("my-ants/curve.png", "table/results.md", "table/results.tex"):
        assert (tmp_path / "runs" / file).exists()


def numbers_in(text):
    return [float(number) for number in DECIMAL.findall(text)]
