"""Writes tutorial.ipynb from tutorial.md."""

import json
import re
from pathlib import Path

NOTEBOOK = Path(__file__).with_name("tutorial.ipynb")


def notebook_text() -> str:
    parts = re.split(r"^```python\n(.*?)^```$", NOTEBOOK.with_suffix(".md").read_text("utf-8"), flags=re.M | re.S)
    cells = [
        {"id": f"cell-{number}", "metadata": {}, "source": part.strip().splitlines(keepends=True)}
        | ({"cell_type": "code", "execution_count": None, "outputs": []} if number % 2 else {"cell_type": "markdown"})
        for number, part in enumerate(parts)
        if part.strip()
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    return json.dumps({"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 5}, indent=1) + "\n"


if __name__ == "__main__":
    NOTEBOOK.write_text(notebook_text(), "utf-8")
