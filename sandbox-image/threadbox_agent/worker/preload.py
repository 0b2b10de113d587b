"""What a sandbox does while it waits in the pool."""

import ctypes
import gc
import importlib
import io

from .pages import join_pages


def load_libraries() -> None:
    """Imports the usual libraries and takes them once round the usual path, which loads their lazy parts."""
    pandas = importlib.import_module("pandas")
    pyplot = importlib.import_module("matplotlib.pyplot")
    table = pandas.read_csv(io.StringIO("name,value\na,1\nb,2\n"))
    repr(table)
    table.groupby("name")["value"].sum().plot.bar().figure.savefig(io.BytesIO(), format="png", bbox_inches="tight")
    pyplot.close("all")
    importlib.import_module("matplotlib.font_manager")._get_font.cache_clear()
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    for _ in join_pages():
        pass
