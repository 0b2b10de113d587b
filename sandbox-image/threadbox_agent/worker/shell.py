# mypy: allow-subclassing-any
"""The IPython shell that runs cells."""

import ast
import re
import sys
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NoReturn

from IPython.core.compilerop import CachingCompiler
from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from . import bash, display, idioms, link, tracebacks
from .figures import Figures
from .fonts import single
from .tasks import Tasks

FIRST_WORD = re.compile(r"\w+")


class _Compiler(CachingCompiler):
    def get_code_name(self, raw_code: str, transformed_code: str, number: int) -> str:
        return f"{tracebacks.CELL_PREFIX}{number}>"


class _Echo(DisplayHook):
    """Shows the last expression. Only `_` remembers it: a history of results would hold on to their memory."""

    def __call__(self, result: Any = None) -> None:
        if result is None or self.quiet():
            return
        self.shell.user_ns["_"] = result
        display.show_bundle(self.shell.display_formatter.format(result)[0], end="")

    def quiet(self) -> bool:
        return ";" in self.shell.source and bool(self.semicolon_at_end_of_expression(self.shell.source))


class _Publisher(DisplayPublisher):
    def publish(self, data: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        display.show_bundle(data, end="\n")

    def clear_output(self, wait: bool = False) -> None:
        pass


class _Exit:
    """The built-in `exit` also closes standard input."""

    def __call__(self, code: object = None) -> NoReturn:
        raise SystemExit(code)

    def __repr__(self) -> str:
        return "Use exit() to end the cell"


class Shell(InteractiveShell):
    source = ""
    tasks: Tasks

    def enable_gui(self, gui: str | None = None) -> None:
        pass

    def enable_matplotlib(self, gui: str | None = None) -> tuple[None, str]:
        """`%matplotlib` has nothing to do: figures are always shown."""
        return None, "agg"

    def _tee(self, channel: str) -> AbstractContextManager[None]:
        """IPython would keep a copy of everything that is printed, until memory ran out."""
        return nullcontext()

    def init_virtualenv(self) -> None:
        pass

    def system(self, command: str) -> None:
        self.user_ns["_exit_code"] = bash.run(self.var_expand(command, depth=1))

    def transform_cell(self, raw_cell: str) -> str:
        is_plain = self._is_plain_python(raw_cell)
        self.source = raw_cell.removesuffix("\n") + "\n" if is_plain else str(super().transform_cell(raw_cell))
        return self.source

    def _is_plain_python(self, cell: str) -> bool:
        """IPython's search for magics costs more than a small cell, and valid Python has none but `ls` and the like."""
        first_word = FIRST_WORD.match(cell)
        if not first_word or first_word[0] in self.magics_manager.magics["line"] or self.input_transformers_post:
            return False
        if first_word[0] in self.magics_manager.lazy_magics:
            return False
        try:
            with warnings.catch_warnings(action="ignore"):
                ast.parse(cell)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            return False
        return True

    def should_run_async(self, raw_cell: str, **options: Any) -> bool:
        """IPython would compile every cell once more to find out."""
        cell = options.get("transformed_cell") or raw_cell
        return ("await" in cell or "async" in cell) and bool(super().should_run_async(raw_cell, **options))

    def run_code(self, code: Any, *args: Any, **kwargs: Any) -> Any:
        idioms.before_statement(code, self.user_ns)
        return super().run_code(code, *args, **kwargs)

    def showtraceback(self, *args: Any, **kwargs: Any) -> None:
        error = sys.exception()
        if isinstance(error, SystemExit):
            if error.code not in (None, 0):
                link.show_text(f"SystemExit: {error.code}\n")
        elif isinstance(error, UsageError):
            link.show_text(f"UsageError: {error}\n")
        elif error is not None:
            link.show_text(tracebacks.format_error(error))

    showsyntaxerror = showindentationerror = showtraceback

    def _format_exception_for_storage(self, error: BaseException) -> dict[str, Any]:
        return {}

    def rehearse(self) -> None:
        """Runs a cell that does nothing, out of sight of extensions."""
        if self.ast_transformers or self.input_transformers_post:
            return
        callbacks = self.events.callbacks
        self.events.callbacks = {event: [] for event in callbacks}
        try:
            self.run_cell("None if 1 else print(1)")
        finally:
            self.events.callbacks = callbacks
            self.last_execution_result = None
        self.tasks.rehearse()
        idioms.cells.forget()

    def run_python(self, code: str) -> BaseException | None:
        """Runs a cell and shows its error, if it has one."""
        number = self.execution_count
        self.tasks.begin_cell()
        result = self.run_cell(code, store_history=True)
        # `In` has the cell too, and a name for each would slow every later look at the namespace.
        self.user_ns.pop(f"_i{number}", None)
        error: BaseException | None = result.error_before_exec or result.error_in_exec
        # The traceback would keep the failed cell's locals alive.
        self.last_execution_result = None
        try:
            if error is None:
                self.tasks.end_cell()
        finally:
            idioms.end_cell(error)
            single.end_cell()
        return error


def create_shell(figures: Figures) -> Shell:
    config = Config()
    config.HistoryManager.enabled = False
    config.InteractiveShell.colors = "nocolor"
    config.InteractiveShell.cache_size = 0
    shell: Shell = Shell.instance(
        config=config,
        ipython_dir="/tmp/.ipython",
        compiler_class=_Compiler,
        displayhook_class=_Echo,
        display_pub_class=_Publisher,
    )
    shell.tasks = Tasks()
    shell.loop_runner = shell.tasks.run
    display.adjust_formatter(shell.display_formatter, figures)
    shell.set_hook("show_in_pager", lambda _, data, *args, **kwargs: _page(data))
    exits = dict.fromkeys(("exit", "quit"), _Exit())
    shell.user_ns.update(exits)
    shell.user_ns_hidden.update(exits)
    # A file in /mnt/data can be imported, but cannot hide a library.
    sys.path.append("")
    return shell


def _page(data: str | dict[str, Any]) -> None:
    display.show_bundle({"text/plain": data} if isinstance(data, str) else data, end="\n")
