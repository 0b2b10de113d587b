import json
import sys

from .serve import serve

serve(preload=json.loads(sys.argv.pop()))
