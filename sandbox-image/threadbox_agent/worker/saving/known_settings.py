"""How to read and write each setting of the standard library and the image. A label is part of the saved format."""

import copy
import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from .reducers.duckdb_connections import default_in_use
from .reducers.standard import dialect_options


class Setting(NamedTuple):
    label: str
    module: str
    read: Callable[[Any], Any]
    write: Callable[[Any, Any], Any]
    is_always_saved: bool = False


def _at(module: Any, path: str) -> Any:
    return functools.reduce(getattr, path.split("."), module)


def _pair(label: str, module: str, getter: str, setter: str) -> Setting:
    """A getter's dictionary is the setter's keyword arguments."""

    def write(found: Any, value: Any) -> Any:
        return _at(found, setter)(**value) if type(value) is dict else _at(found, setter)(value)

    return Setting(label, module, lambda found: _at(found, getter)(), write)


def _registry(label: str, module: str, path: str) -> Setting:
    return Setting(label, module, lambda m: dict(_at(m, path)), lambda m, entries: _at(m, path).update(entries))


def _attributes(label: str, module: str, path: str, *names: str) -> Setting:
    """With no names, all of plain value."""

    def owner(found: Any) -> Any:
        return _at(found, path) if path else found

    def read(found: Any) -> dict[str, Any]:
        plain = (n for n, v in vars(owner(found)).items() if type(v) in (bool, int, float, str, list) and n[0] != "_")
        return {name: copy.copy(getattr(owner(found), name)) for name in names or plain}

    def write(found: Any, values: dict[str, Any]) -> None:
        for name, value in values.items():
            setattr(owner(found), name, value)

    return Setting(label, module, read, write)


def _umask(os: Any) -> int:
    os.umask(mask := os.umask(0))
    return int(mask)


def _encoding(label: str, stream: str) -> Setting:
    def read(module: Any) -> dict[str, Any]:
        return {name: getattr(getattr(module, stream), name) for name in ("encoding", "errors")}

    # Given alone, an encoding would reset the handling of errors.
    return Setting(label, "sys", read, lambda m, saved: getattr(m, stream).reconfigure(**read(m) | saved))


def _filters(warnings: Any) -> list[Any]:
    """A library's category goes by name, so that a filter is no reason to import it."""
    return [
        (action, text, kind if kind.__module__ == "__main__" else (kind.__module__, kind.__name__), *place)
        for action, text, kind, *place in warnings.filters
    ]


def _set_filters(warnings: Any, saved: list[Any]) -> None:
    warnings.resetwarnings()
    for action, text, kind, *place in saved:
        if found := getattr(sys.modules.get(kind[0]), kind[1], None) if type(kind) is tuple else kind:
            warnings.filters.append((action, text, found, *place))


def _loggers(logging: Any) -> dict[str, Any]:
    loggers = {"": logging.root} | logging.root.manager.loggerDict
    found = {}
    for name, logger in loggers.items():
        if isinstance(logger, logging.Logger):
            handlers = [handler for handler in logger.handlers if type(handler) is not logging.NullHandler]
            filters = [test for test in logger.filters if not _is_agents(test)]
            if (state := (logger.level, logger.propagate, logger.disabled, handlers, filters)) != (0, 1, 0, [], []):
                found[name] = state
    return found


def _is_agents(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).startswith("threadbox_agent")


def _set_loggers(logging: Any, saved: dict[str, Any]) -> None:
    for name, (level, propagate, disabled, handlers, filters) in saved.items():
        logger = logging.getLogger(name)
        logger.setLevel(level)
        logger.propagate, logger.disabled = propagate, disabled
        logger.handlers = [handler for handler in logger.handlers if type(handler) is logging.NullHandler] + handlers
        logger.filters = [test for test in logger.filters if _is_agents(test)] + filters


def _signals(signal: Any) -> dict[int, Any]:
    return {int(number): signal.getsignal(number) for number in signal.valid_signals() - {signal.SIGINT}}


def _dialects(csv: Any) -> dict[str, Any]:
    return {name: dialect_options(csv.get_dialect(name)) for name in csv.list_dialects()}


def _pandas_options(pandas: Any) -> dict[str, Any]:
    config = pandas._config.config
    return {name: functools.reduce(dict.get, name.split("."), _options(config)) for name in config._registered_options}


def _options(config: Any) -> Any:
    return getattr(config, "_global_config", None) or config.config


def _templates(module: Any) -> dict[str, Any]:
    """The built-in ones are loaded on first use."""
    found = {name: value for name, value in module.templates._templates.items() if value is not module.Lazy}
    return found | {"": module.templates.default}


def _set_templates(module: Any, saved: dict[str, Any]) -> None:
    module.templates._templates.update({name: value for name, value in saved.items() if name})
    module.templates.default = saved.get("", module.templates.default)


def _formatters(module: Any) -> dict[str, Any]:
    formatter = module.InteractiveShell.instance().display_formatter.formatters["text/plain"]
    return {"": (formatter.float_precision, formatter.pprint)} | {
        kind: show for kind, show in formatter.type_printers.items() if not show.__module__.startswith("IPython")
    }


def _set_formatters(module: Any, saved: dict[Any, Any]) -> None:
    formatter = module.InteractiveShell.instance().display_formatter.formatters["text/plain"]
    if "" in saved:
        formatter.float_precision, formatter.pprint = saved.pop("")
    formatter.type_printers.update(saved)


def _set_fonts(module: Any, saved: dict[Any, Any]) -> None:
    module.fontManager.ttflist += saved.values()
    module.fontManager._findfont_cached.cache_clear()


def _set_colors(module: Any, saved: dict[str, Any]) -> None:
    for name, color in saved.items():
        module._colors_full_map[name] = color


def _extremes(cm: Any) -> dict[str, Any]:
    """`plt.cm.viridis.set_bad` changes the module's own object."""
    maps = {name: value for name, value in vars(cm).items() if hasattr(type(value), "set_bad")}
    return {name: {n: vars(each)[n] for n in ("_rgba_bad", "_rgba_under", "_rgba_over")} for name, each in maps.items()}


def _set_extremes(cm: Any, saved: dict[str, Any]) -> None:
    for name, colors in saved.items():
        vars(getattr(cm, name)).update(colors, _isinit=False)


SETTINGS = (
    Setting("the random state", "random", lambda m: m.getstate(), lambda m, state: m.setstate(state), True),
    Setting("the decimal context", "decimal", lambda m: m.getcontext(), lambda m, value: m.setcontext(value), True),
    _attributes("decimal's default context", "decimal", "DefaultContext", "prec", "rounding", "Emin", "Emax"),
    Setting("the locale", "locale", lambda m: m.setlocale(m.LC_ALL), lambda m, name: m.setlocale(m.LC_ALL, name)),
    Setting("the time zone", "time", lambda m: (m.tzname, m.timezone), lambda m, _: m.tzset()),
    Setting("the umask", "os", _umask, lambda m, mask: m.umask(mask)),
    _pair("the limit on digits", "sys", "get_int_max_str_digits", "set_int_max_str_digits"),
    _encoding("the encoding of stdout", "__stdout__"),
    _encoding("the encoding of stderr", "__stderr__"),
    _pair("the switch interval", "sys", "getswitchinterval", "setswitchinterval"),
    Setting("garbage collection", "gc", lambda m: m.isenabled(), lambda m, _: m.disable()),
    Setting("the collector's thresholds", "gc", lambda m: m.get_threshold(), lambda m, v: m.set_threshold(*v)),
    Setting("signal handlers", "signal", _signals, lambda m, saved: [m.signal(*item) for item in saved.items()]),
    _pair("the socket timeout", "socket", "getdefaulttimeout", "setdefaulttimeout"),
    _pair("the first weekday", "calendar", "firstweekday", "setfirstweekday"),
    _pair("csv's field limit", "csv", "field_size_limit", "field_size_limit"),
    Setting("csv dialects", "csv", _dialects, lambda m, saved: [m.register_dialect(n, **v) for n, v in saved.items()]),
    _registry("SQLite adapters", "sqlite3", "adapters"),
    Setting(
        "SQLite adapters of built-in types",
        "sqlite3",
        lambda m: {k: v for k, v in m.adapters.items() if k[0].__module__ == "builtins"},
        lambda m, saved: [m.register_adapter(k[0], v) for k, v in saved.items()],
    ),
    _registry("SQLite converters", "sqlite3", "converters"),
    Setting(
        "MIME types",
        "mimetypes",
        lambda m: dict(m.types_map),
        lambda m, saved: [m.add_type(kind, suffix) for suffix, kind in saved.items()],
    ),
    _registry("XML prefixes", "xml.etree.ElementTree", "_namespace_map"),
    Setting(
        "the start method",
        "multiprocessing",
        lambda m: m.get_start_method(True),
        lambda m, name: m.set_start_method(name, True),
    ),
    Setting("logging", "logging", _loggers, _set_loggers),
    Setting("logging.disable", "logging", lambda m: m.root.manager.disable, lambda m, level: m.disable(level)),
    Setting(
        "logging's levels",
        "logging",
        lambda m: dict(m._levelToName),
        lambda m, saved: [m.addLevelName(*i) for i in saved.items()],
    ),
    Setting(
        "logging's warnings", "logging", lambda m: bool(m._warnings_showwarning), lambda m, v: m.captureWarnings(v)
    ),
    Setting("how results are shown", "IPython.core.interactiveshell", _formatters, _set_formatters),
    _attributes(
        "which results are shown",
        "IPython.core.interactiveshell",
        "InteractiveShell._instance",
        "ast_node_interactivity",
    ),
    _attributes("__future__ imports", "IPython.core.interactiveshell", "InteractiveShell._instance.compile", "flags"),
    Setting("numpy's print options", "numpy", lambda m: m.get_printoptions(), lambda m, v: m.set_printoptions(**v)),
    _pair("numpy's error handling", "numpy", "geterr", "seterr"),
    _pair("numpy's error callback", "numpy", "geterrcall", "seterrcall"),
    _pair("numpy's bit generator", "numpy.random", "get_bit_generator", "set_bit_generator"),
    Setting(
        "numpy's random state", "numpy.random", lambda m: [m.get_state(legacy=False)], lambda m, v: m.set_state(*v)
    ),
    _pair("numpy's masked value", "numpy.ma", "masked_print_option.display", "masked_print_option.set_display"),
    _attributes("numpy's style for polynomials", "numpy.polynomial._polybase", "ABCPolyBase", "_use_unicode"),
    Setting("pandas' options", "pandas", _pandas_options, lambda m, saved: [m.set_option(*i) for i in saved.items()]),
    Setting(
        "matplotlib's rcParams",
        "matplotlib",
        lambda m: copy.deepcopy({k: v for k, v in dict.items(m.rcParams) if k != "backend"}),
        lambda m, saved: dict.update(m.rcParams, saved),
    ),
    _registry("matplotlib's colormaps", "matplotlib", "colormaps._cmaps"),
    Setting("the extremes of matplotlib's colormaps", "matplotlib.cm", _extremes, _set_extremes),
    _attributes("matplotlib's epoch", "matplotlib.dates", "", "_epoch"),
    Setting("matplotlib's named colors", "matplotlib.colors", lambda m: dict(m._colors_full_map), _set_colors),
    Setting(
        "matplotlib's fonts", "matplotlib.font_manager", lambda m: dict(enumerate(m.fontManager.ttflist)), _set_fonts
    ),
    Setting(
        "seaborn's theme for objects",
        "seaborn.objects",
        lambda m: dict(m.Plot.config.theme),
        lambda m, v: m.Plot.config.theme.update(v),
    ),
    _pair("scikit-learn's configuration", "sklearn", "get_config", "set_config"),
    _pair("scipy's error handling", "scipy.special", "geterr", "seterr"),
    Setting("plotly's templates", "plotly.io._templates", _templates, _set_templates),
    _attributes("mpmath's precision", "mpmath", "mp", "prec", "pretty"),
    _pair("sympy's random state", "sympy.core.random", "rng.getstate", "rng.setstate"),
    _registry("sympy's printing", "sympy.printing.printer", "Printer._global_settings"),
    _attributes("reportlab's configuration", "reportlab.rl_config", ""),
    Setting(
        "reportlab's fonts",
        "reportlab.pdfbase.pdfmetrics",
        lambda m: dict(m._fonts),
        lambda m, saved: [m.registerFont(font) for font in saved.values()],
    ),
    _registry("reportlab's font families", "reportlab.lib.fonts", "_tt2ps_map"),
    _registry("reportlab's font styles", "reportlab.lib.fonts", "_ps2tt_map"),
    Setting(
        "DuckDB's default connection", "duckdb", default_in_use, lambda m, v: v and m.set_default_connection(v), True
    ),
    _pair("xgboost's configuration", "xgboost", "get_config", "set_config"),
    # Last, since a library that is imported on the way may add filters.
    Setting("warning filters", "warnings", _filters, _set_filters),
)
