"""Jupytext's contents manager, with each solution folded when a chapter is opened.

JupyterLab knows nothing of the tag `solution`. It folds a cell by metadata, which is added here
on the way to the browser and removed on the way back, so that the source needs only the tag.
"""

from collections.abc import Iterator
from typing import Any

from jupytext import AsyncTextFileContentsManager

# "scrolled" gives the cell a class, by which lab/custom.css folds its output with its code.
FOLDED = {"jupyter": {"source_hidden": True}, "scrolled": True}


def solutions(model: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The metadata of each solution in a notebook."""
    if model.get("type") == "notebook" and model.get("content"):
        for cell in model["content"]["cells"]:
            if "solution" in cell["metadata"].get("tags", ()):
                yield cell["metadata"]


class FoldingManager(AsyncTextFileContentsManager):  # type: ignore[misc]
    """See the module's docstring."""

    async def get(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        model = await super().get(*arguments, **options)
        for metadata in solutions(model):
            metadata.update(FOLDED)
        return model

    async def save(self, model: dict[str, Any], path: str = "") -> dict[str, Any]:
        for metadata in solutions(model):
            for key in FOLDED:
                metadata.pop(key, None)
        return await super().save(model, path)
