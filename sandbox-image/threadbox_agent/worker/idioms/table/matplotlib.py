"""matplotlib."""

import re
from typing import Any

import matplotlib

from ..calls import Function, Keywords, Retried
from ..changes import Changed
from ..failures import Failure, Gone, Refused
from ..members import Renamed, Restored
from ..releases import Release

CHANGES = "https://matplotlib.org/stable/api/prev_api_changes/api_changes_{}.0.html"
AXES = "matplotlib.axes:Axes"


def _use_style(use: Function, /, style: Any) -> Any:
    given = style if isinstance(style, list | tuple) else [style]
    today = [re.sub(r"^seaborn(?!-v0_8)", "seaborn-v0_8", name) if isinstance(name, str) else name for name in given]
    return NotImplemented if today == list(given) else use(today)


def _get_cmap(name: Any = None, lut: int | None = None) -> Any:
    colours = matplotlib.colormaps.get_cmap(name)
    return colours if lut is None else colours.resampled(lut)


def _register_cmap(name: str | None = None, cmap: Any = None) -> None:
    matplotlib.colormaps.register(cmap, name=name, force=True)


def _rgb(canvas: Any) -> bytes:
    pixels = bytearray(canvas.buffer_rgba())
    del pixels[3::4]
    return bytes(pixels)


RELEASES = (
    Release(
        "3.8",
        CHANGES.format("3.8"),
        Retried("matplotlib.style:use", "'seaborn.* is not a valid", _use_style),
        Keywords(f"{AXES}.stem matplotlib.pyplot:stem", use_line_collection=None),
        Renamed("matplotlib.axis:Tick", label="label1"),
        Renamed("mpl_toolkits.mplot3d.axes3d:Axes3D", w_xaxis="xaxis", w_yaxis="yaxis", w_zaxis="zaxis"),
        Changed(
            "mpl_toolkits.mplot3d.axes3d:Axes3D.__init__",
            lambda call: "Axes3D(" in call.text and not call.cell_has(r"add_(axes|subplot)\((?!\d|projection)"),
            "`Axes3D(fig)` no longer adds itself to the figure, which stays empty: "
            "write `fig.add_subplot(projection='3d')`.",
        ),
        Failure(r"keyword grid_b is not recognized", "The keyword `b=` of `grid` has been removed: use `visible=`."),
        Failure(
            r"Unable to determine Axes to steal space for Colorbar",
            "A colour bar no longer picks its own axes: pass `ax=plt.gca()`.",
        ),
        Gone(r"FigureCanvas\w*", set_window_title="`fig.suptitle(...)`"),
        Gone("_process_plot_var_args", prop_cycler="`plt.rcParams['axes.prop_cycle']`"),
        Refused("gca", projection="`fig.add_subplot(projection=...)`"),
        Refused(r"hist|set", normed="`density=`"),
        Refused(r"\w+Scale", **dict.fromkeys(("basex", "basey"), "`base=`")),
    ),
    Release(
        "3.9",
        CHANGES.format("3.9"),
        Restored("matplotlib.{cm,pyplot}", get_cmap=_get_cmap, register_cmap=_register_cmap),
        Renamed("matplotlib.legend:Legend", legendHandles="legend_handles"),
        Keywords(f"{AXES}.boxplot matplotlib.pyplot:boxplot", labels="tick_labels"),
        Restored("matplotlib.backends.backend_agg:FigureCanvasAgg", tostring_rgb=_rgb),
        Gone(r"matplotlib.pyplot|Axes", plot_date="`plot`, which takes dates"),
        Gone(r"\w*ContourSet", collections="the contour set itself, or its `.get_paths()`"),
    ),
)
