"""Defaults that suit a reader of plain text."""

import functools
import os
import shutil
from contextlib import suppress
from glob import glob
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from . import link
from .imports import Adjustment

VIDEOS = (".mp4", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv")
NO_NLTK_DATA = "[nltk cannot download {} without a network; the data that it has is: {}.]\n"
NLTK_SUCCESSORS = {"punkt": "punkt_tab", "averaged_perceptron_tagger": "averaged_perceptron_tagger_eng"}


def copy_font_cache() -> None:
    """matplotlib wants its cache somewhere writable."""
    with suppress(OSError):
        shutil.copytree("/opt/matplotlib", os.environ["MPLCONFIGDIR"], dirs_exist_ok=True)


def _pillow(module: Any) -> None:
    """Pillow loads its rarer formats when it first meets one, and HEIC joins them."""
    load_formats = module.init

    def init() -> bool:
        if is_first := bool(load_formats()):
            with suppress(ImportError):
                import_module("pillow_heif").register_heif_opener()
        return is_first

    module.init = init


def _imageio(module: Any) -> None:
    """With no encoder for video it falls back on its other plugins, and would write a TIFF under a video's name."""
    open_image = module.imopen

    @functools.wraps(open_image)
    def imopen(uri: Any, io_mode: str, **options: Any) -> Any:
        is_video = isinstance(uri, str | os.PathLike) and str(uri).lower().endswith(VIDEOS)
        if is_video and not options.get("plugin") and not any(map(find_spec, ("imageio_ffmpeg", "av"))):
            raise ModuleNotFoundError("No module named 'imageio_ffmpeg', which imageio needs for video.")
        return open_image(uri, io_mode, **options)

    module.imopen = imopen


def _nltk(nltk: Any) -> None:
    """Code downloads data before it uses it, and would take the network's error for a failure."""

    def download(info_or_id: Any = "popular", *args: Any, **kwargs: Any) -> bool:
        present = {os.path.basename(path).removesuffix(".zip") for at in nltk.data.path for path in glob(f"{at}/*/*")}
        names = info_or_id if isinstance(info_or_id, list | tuple) else [info_or_id]
        if absent := [str(name) for name in names if NLTK_SUCCESSORS.get(name, name) not in present]:
            link.show_text(NO_NLTK_DATA.format(", ".join(absent), ", ".join(sorted(present)) or "none"))
        return not absent

    nltk.download = download


def _tqdm_notebook(module: Any) -> None:
    """There are no widgets to draw in."""
    plain = import_module("tqdm.std")
    module.tqdm = module.tqdm_notebook = plain.tqdm
    module.trange = module.tnrange = plain.trange


ADJUSTMENTS: dict[str, Adjustment] = {
    "PIL.Image": _pillow,
    "imageio.core.imopen": _imageio,
    "nltk": _nltk,
    "tqdm.notebook": _tqdm_notebook,
}
