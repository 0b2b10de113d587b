"""What OpenAI's models import as `ace_tools` or `caas_jupyter_tools`, to show the user a table or a chart."""

import os
import sys
from typing import Any

from IPython.display import SVG, Image, display


def display_dataframe_to_user(
    name: Any = None, dataframe: Any = None, *, title: Any = None, df: Any = None, data: Any = None, **options: Any
) -> None:
    """Shows a table under its name. Models give the two in either order, and under several keywords."""
    given = [value for value in (name, title, dataframe, df, data) if value is not None]
    tables = [value for value in given if not isinstance(value, str)]
    if not tables:
        raise TypeError("There is no table to show. Call display_dataframe_to_user(name, dataframe).")
    for heading in (value for value in given if isinstance(value, str)):
        print(heading)
    display(*tables)


def display_image_to_user(path: Any = None, title: str | None = None, *details: Any, **options: Any) -> None:
    """Shows an image file, a figure or a Pillow image; with none, the open charts."""
    shown = next((each for each in (path, *map(options.get, ("image", "figure", "fig"))) if each is not None), None)
    if isinstance(shown, str | os.PathLike):
        file = os.fspath(shown)
        shown = SVG(filename=file) if file.lower().endswith(".svg") else Image(filename=file)
    if heading := title or options.get("name"):
        print(heading)
    if shown is not None:
        display(shown)
    elif pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.show()


display_chart_to_user = display_image_to_user


def display_matplotlib_image_to_user(title: str | None = None, *details: Any, **options: Any) -> None:
    display_image_to_user(options.pop("path", None), title, **options)
