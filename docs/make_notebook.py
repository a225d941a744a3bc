"""Make tutorial.ipynb from tutorial.md. `make docs` runs this."""

import json
import re
from pathlib import Path

PAGE = Path(__file__).with_name("tutorial.md")
# A text block after the code shows what it prints. The notebook prints that itself.
CODE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n.*?^```\n)?", re.MULTILINE | re.DOTALL)
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_of(page):
    cells = []
    for index, text in enumerate(CODE.split(page)):  # prose and code take turns
        cell = {"cell_type": "markdown", "id": f"cell-{index}", "metadata": {}}
        if index % 2:
            cell |= {"cell_type": "code", "execution_count": None, "outputs": []}
        if text.strip():
            cells.append(cell | {"source": text.strip().splitlines(keepends=True)})
    book = {"cells": cells, "metadata": {"kernelspec": KERNEL}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(book, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    PAGE.with_suffix(".ipynb").write_bytes(notebook_of(PAGE.read_text(encoding="utf-8")).encode())
