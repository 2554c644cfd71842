"""A fit as a notebook shows it: a small picture above its summary."""

import base64
import html
import io
from collections.abc import Callable

INCHES = (5.0, 2.0)
# Twice the size at which it is shown, so that it is sharp on a dense screen.
DOTS_PER_INCH, SHOWN_DOTS_PER_INCH = 180, 90


def as_html(plot: Callable[..., object], title: str, summary: str) -> str | None:
    """An image tag with what ``plot(ax=...)`` draws, and the summary below it.

    Without Matplotlib it is None, on which a notebook falls back to the repr.
    """
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    # A figure that pyplot does not know of, or the notebook would show it a second time.
    figure = Figure(figsize=INCHES, layout="constrained")
    plot(ax=figure.add_subplot())
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=DOTS_PER_INCH)
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    width = round(INCHES[0] * SHOWN_DOTS_PER_INCH)
    return (
        f'<div><img src="{source}" width="{width}" alt="{html.escape(title)}">'
        f"<pre>{html.escape(summary)}</pre></div>"
    )
