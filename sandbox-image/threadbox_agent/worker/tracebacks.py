"""Plain tracebacks that hold the cell's lines and none of the interpreter's."""

import os
import traceback

import IPython

AGENT = os.path.dirname(os.path.dirname(__file__))
MACHINERY = (AGENT, os.path.dirname(IPython.__file__))
CELL_PREFIX = "<cell "


def _trim(report: traceback.TracebackException) -> None:
    frames = list(report.stack)
    first = next((index for index, frame in enumerate(frames) if frame.filename.startswith(CELL_PREFIX)), len(frames))
    # Above the cell there is only the machinery that ran it.
    if frames and frames[0].filename.startswith(MACHINERY):
        frames = frames[first:]
    report.stack[:] = [frame for frame in frames if not frame.filename.startswith(MACHINERY)]


def format_error(error: BaseException) -> str:
    report = traceback.TracebackException.from_exception(error)
    pending = [report]
    while pending:
        _trim(current := pending.pop())
        pending += [linked for linked in (current.__cause__, current.__context__) if linked]
        pending += current.exceptions or []
    return "".join(report.format())
