"""Figures inside a report or a page."""

import base64
import io
from collections.abc import Callable, Iterable
from typing import Any

from uqdura.plots.style import detached


def embedded(draw: Callable[[Any], Any], names: Iterable[str] = ()) -> str:
    """A figure as the address of an image, in which no user's text can act as markup. `names` are put in words."""
    import matplotlib

    buffer = io.BytesIO()
    # Text is left to the browser's fonts, which is quicker and shows the scripts that matplotlib's font lacks.
    with detached(names), matplotlib.rc_context({"svg.hashsalt": "uqdura", "svg.fonttype": "none"}):
        draw(None).figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
