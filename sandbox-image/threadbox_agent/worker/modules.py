"""Whose a module is: the image's, or the user's."""

import os
import sys

WORKSPACE = "/mnt/data/"
IMAGE = (f"{sys.prefix}/lib/", f"{sys.base_prefix}/lib/")


def location(name: str) -> str:
    """The file or folder of a module's outermost package; empty when it has none."""
    members = getattr(sys.modules.get(name.partition(".")[0]), "__dict__", {})
    return str(members.get("__file__") or next(iter(members.get("__path__", ())), ""))


def is_library(name: str) -> bool:
    top = name.partition(".")[0]
    return top in sys.builtin_module_names or location(top).startswith(IMAGE)


def is_in_workspace(name: str) -> bool:
    path = location(name)
    return bool(path) and os.path.realpath(path).startswith(WORKSPACE) and os.path.exists(path)


def are_users() -> list[str]:
    """The outermost packages that cells have imported from files outside the image."""
    names = {name.partition(".")[0] for name in list(sys.modules)} - {"__main__", "__mp_main__"}
    return sorted(name for name in names if location(name) and not is_library(name))
