import json
import os
import sys

from .serve import serve
from .settings import Settings

try:
    serve(Settings(**json.loads(sys.argv[1])))
except (EOFError, BrokenPipeError):
    # The service has gone. The end of process 1 ends every other process too.
    os._exit(0)
