"""What the worker keeps track of from its start, in order to save it one day."""

import os
from typing import Any

from ..figures import Figures
from ..import_watch import ImportWatch
from .settings import Settings


class Session:
    def __init__(self, shell: Any, figures: Figures) -> None:
        self.shell = shell
        self.figures = figures
        self.first_environment = dict(os.environ)
        self.settings = Settings()
        self.imports = ImportWatch(self.settings.note_defaults)
        self.patches: list[Any] = []
        """Those of earlier sandboxes, whose cells may no longer be known."""
