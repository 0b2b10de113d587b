"""Plotly and Vega figures, which a browser draws. The logs say what is in them."""

import json
from typing import Any

from ..imports import Adjustment

PLOTLY = "application/vnd.plotly.v1+json"
SHOWN = 8
ADVICE = "Only some clients draw it. To be sure that the user sees a chart, draw it with matplotlib, or save it with"


def is_figure(kind: str) -> bool:
    return kind.startswith(("application/vnd.plotly.", "application/vnd.vega"))


def _titled(holder: Any) -> str:
    title = holder.get("title")
    text = title.get("text") if isinstance(title, dict) else title
    return f' "{str(text)[:200]}"' if text else ""


def describe_plotly(figure: Any) -> str:
    traces = [f"{trace.get('type', 'scatter')} {trace.get('name') or ''}".strip()[:40] for trace in figure["data"]]
    listed = ", ".join(traces[:SHOWN]) + f" and {len(traces) - SHOWN} more" * (len(traces) > SHOWN)
    return f"[A Plotly figure{_titled(figure.get('layout', {}))}: {listed or 'empty'}. {ADVICE} fig.write_html(path).]"


def describe_vega(spec: Any) -> str:
    mark = spec.get("mark")
    kind = mark.get("type") if isinstance(mark, dict) else mark
    return f"[A Vega figure{_titled(spec)}{f': {kind}' if kind else ''}. {ADVICE} chart.save(path).]"


def _plotly(renderers: Any) -> None:
    """Whichever renderer a cell picks, there is no browser or notebook to hand the figure to."""

    def show(fig: Any, renderer: object = None, validate: bool = True, **options: Any) -> None:
        from IPython.display import display
        from plotly.io import to_json

        figure = json.loads(to_json(fig, validate=validate))
        figure.setdefault("layout", {}).update({key: options[key] for key in ("width", "height") if key in options})
        display({PLOTLY: {"data": []} | figure}, raw=True)

    renderers.show = show
    # They would display Plotly's own script, all 5 MB of it.
    type(renderers.renderers)._activate_pending_renderers = lambda *args, **kwargs: None


ADJUSTMENTS: dict[str, Adjustment] = {
    "plotly.io._renderers": _plotly,
    # Its default is a page that loads Vega from the web.
    "altair": lambda altair: altair.renderers.enable("mimetype"),
}
