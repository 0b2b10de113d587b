"""Which names in the shell's namespace are the user's."""

import re
from typing import Any

MAX_NAMES = 2000
MAX_NAME_LENGTH = 100
_HISTORY = re.compile(r"_{1,3}|_i{1,3}|_i?\d+|_exit_code|__\w+__")


def user_variables(shell: Any) -> dict[str, Any]:
    hidden = shell.user_ns_hidden
    return {
        name: value
        for name, value in list(shell.user_ns.items())
        if isinstance(name, str)
        and not (name in hidden and hidden[name] is value)
        and not (name.startswith("_") and _HISTORY.fullmatch(name))
    }


def unlisted_variables(shell: Any) -> dict[str, Any]:
    """The last result, and others whose names look like the shell's own."""
    hidden = shell.user_ns_hidden
    return {
        name: value
        for name, value in list(shell.user_ns.items())
        if isinstance(name, str)
        and _HISTORY.fullmatch(name)
        and hidden.get(name, hidden) is not value
        and name not in ("__builtins__", "__warningregistry__")
    }


def reportable(names: Any) -> list[str]:
    return [name for name in names if name.isidentifier() and len(name) <= MAX_NAME_LENGTH][:MAX_NAMES]
