"""matplotlib figures: each is shown once, and `savefig` after `show` still has a chart to save."""

import functools
import io
import sys
import weakref
from typing import Any

from . import link
from .imports import Adjustment


def _is_blank(figure: Any) -> bool:
    # The one child of an empty figure is its background.
    return len(figure.get_children()) <= 1


class Figures:
    def __init__(self) -> None:
        self.last_shown: Any = None
        self._shown: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()
        """A hash of each figure's image, as this cell showed it."""

    @property
    def adjustments(self) -> dict[str, Adjustment]:
        return {"matplotlib.figure": self._adjust_figure, "matplotlib.pyplot": self._adjust_pyplot}

    def _adjust_figure(self, module: Any) -> None:
        save = module.Figure.savefig

        @functools.wraps(save)
        def savefig(figure: Any, *args: Any, **kwargs: Any) -> Any:
            # Once `show` has closed the chart, pyplot makes a new, empty figure to save.
            stands_in = self.last_shown is not None and figure.canvas.manager is not None and _is_blank(figure)
            return save(self.last_shown if stands_in else figure, *args, **kwargs)

        module.Figure.savefig = savefig
        module.Figure.show = lambda figure, warn=True: self.show(figure)

    def _adjust_pyplot(self, pyplot: Any) -> None:
        @functools.wraps(pyplot.show)
        def show(*args: Any, **kwargs: Any) -> None:
            self.show_open()

        pyplot.show = show

    def is_figure(self, value: object) -> bool:
        kind = getattr(sys.modules.get("matplotlib.figure"), "Figure", None)
        return kind is not None and isinstance(value, kind)

    def show(self, figure: Any) -> None:
        if _is_blank(figure):
            return
        image = io.BytesIO()
        figure.savefig(image, format="png", bbox_inches="tight")
        self.last_shown = figure
        data = image.getvalue()
        if self._shown.get(figure) != hash(data):
            self._shown[figure] = hash(data)
            link.show_image(data)

    def show_open(self) -> None:
        pyplot = sys.modules.get("matplotlib.pyplot")
        if pyplot is None or not (numbers := pyplot.get_fignums()):
            return
        current = pyplot.gcf()
        try:
            for number in numbers:
                self.show(pyplot.figure(number))
            if not _is_blank(current):
                self.last_shown = current
        finally:
            pyplot.close("all")

    def end_cell(self, *, draw: bool) -> None:
        try:
            if draw:
                self.show_open()
            elif pyplot := sys.modules.get("matplotlib.pyplot"):
                pyplot.close("all")
        finally:
            self._shown.clear()
