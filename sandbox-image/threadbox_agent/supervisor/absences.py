"""
Says where a missing package or program can be had. It goes by what a cell printed, so it covers shell commands,
child processes and errors that the cell caught, and is silent about an import that a library only tries.
"""

import re
import sys
from importlib.machinery import PathFinder

from .. import manifest

HEAD_BYTES, TAIL_BYTES, MOST_NAMES = 32 << 10, 8 << 10, 5
HINTS = (b"No module", b"Error", b"not found", b"No such", b"MovieWriter", b"PATH", b"optional dep")
"""Every pattern holds one of these, which are much quicker to look for."""
FULL_MODULES = {
    *("click", "cv2", "geopandas", "graphviz", "imageio_ffmpeg", "kaleido", "nltk", "polars", "pyogrio"),
    *("pypandoc", "pyproj", "pytesseract", "regex", "shapely", "simplejson"),
}
FULL_PROGRAMS = {
    *("soffice", "libreoffice", "pandoc", "tesseract", "ffmpeg", "ffprobe"),
    *("dot", "neato", "fdp", "sfdp", "circo", "twopi"),
}
DOWNLOADERS = {"curl", "wget", "conda", "uv", "git"}
"""The service says of these that there is no network."""
MODULE_OF = {
    "pytables": "tables",
    "opencv_python": "cv2",
    "opencv_python_headless": "cv2",
    "imageio[ffmpeg]": "imageio_ffmpeg",
}
NAME = r"([A-Za-z0-9][\w.+-]{0,60})"
ERROR = r"(?:Import|ModuleNotFound|Runtime|Value)Error: (?s:.{0,400}?)"
MODULES = (
    r"No module named '?(\w{1,60})",
    # pandas
    rf"Missing optional dependency '{NAME}'",
    rf"Error: `Import {NAME}` failed",
    # Plotly, imageio, scikit-image and many more
    rf"{ERROR}pip install (?:-\S+ )*[\"'`]?(imageio\[ffmpeg\]|[A-Za-z][\w-]{{0,60}})",
)
PROGRAMS = (
    rf"{NAME}: command not found",
    rf"sh: \d+: {NAME}: not found",
    rf"No such file or directory: '({'|'.join(FULL_PROGRAMS)})'",
    # matplotlib's animations and `text.usetex`
    r"MovieWriter (ffmpeg) unavailable",
    rf"Error: Failed to process string with tex because {NAME} could not be found",
    # pandoc
    rf"{NAME} not found\. Please select a different --pdf-engine",
    # pytesseract, graphviz and pydot
    rf"{NAME} is not installed or it's not in your PATH",
    rf"failed to execute PosixPath\('{NAME}'\), make sure .{{0,80}} PATH",
    rf"\"{NAME}\" not found in path",
)
SUBPROCESS = rf"in _execute_child\n(?:.*\n){{1,4}}FileNotFoundError: .*: '{NAME}'"
MISSING = "[This sandbox lacks {}, which a cell cannot install; whoever runs the service can {}.]\n"
REMEDIES = {True: "switch to the full image with `--image full`", False: "add packages with `threadbox image build`"}


def _missing_modules(text: str) -> dict[str, bool]:
    """Each with whether the full image has it. An error names a package by its module or by its distribution."""
    found = {}
    names = dict.fromkeys(name for pattern in MODULES for name in re.findall(pattern, text))
    installed = {each.lower().replace("-", "_") for each in manifest.read()["packages"]} if names else set()
    for name in names:
        plain = name.lower().replace("-", "_")
        plain = MODULE_OF.get(plain, plain)
        is_there = any(PathFinder.find_spec(each, [*sys.path, "/mnt/data"]) for each in (name, plain))
        is_explained = f"[`{name}` is no longer part of Python" in text
        if not (is_there or is_explained) and plain not in installed and plain not in sys.stdlib_module_names:
            found[name if plain == name.lower() else plain] = plain in FULL_MODULES
    return found


def _missing_programs(text: str) -> dict[str, bool]:
    from shutil import which

    # A missing `cwd` raises the same error as a missing program.
    patterns = PROGRAMS if "cwd=" in text else (*PROGRAMS, SUBPROCESS)
    names = dict.fromkeys(name for pattern in patterns for name in re.findall(pattern, text))
    return {name: name in FULL_PROGRAMS for name in names if name not in DOWNLOADERS and not which(name)}


class Absences:
    def __init__(self) -> None:
        self._said: set[str] = set()
        self._head = self._tail = b""

    def watch(self, data: bytes) -> None:
        room = HEAD_BYTES - len(self._head)
        self._head += data[:room]
        self._tail = (self._tail + data[max(room, len(data) - TAIL_BYTES) :])[-TAIL_BYTES:]

    def sentences(self) -> str:
        """About what was printed since the last call. A sandbox speaks of each name once."""
        printed, self._head, self._tail = self._head + self._tail, b"", b""
        if not any(hint in printed for hint in HINTS):
            return ""
        text = printed.decode(errors="replace")
        missing = _missing_modules(text) | _missing_programs(text)
        fresh = [name for name in missing if name not in self._said][:MOST_NAMES]
        self._said.update(fresh)
        groups = {remedy: [name for name in fresh if missing[name] == is_full] for is_full, remedy in REMEDIES.items()}
        return "".join(MISSING.format(", ".join(names), remedy) for remedy, names in groups.items() if names)
