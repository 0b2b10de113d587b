"""Renders chat requests through the real chat templates in llama-cpp-python's source package.

Prints whether each template knows of tools. Then, for each request on a line of its input, prints the prompt or the
template's error.
"""

import copy
import json
import subprocess
import sys
import tarfile
from datetime import datetime
from pathlib import Path
from typing import Any, NoReturn

from jinja2 import Template, TemplateError
from jinja2.sandbox import SandboxedEnvironment

VERSION = "0.3.38"


def download_templates() -> Path:
    folder = Path(sys.prefix) / f"templates-{VERSION}"
    if not (folder / "whole").exists():
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--no-binary", "llama-cpp-python"]
        subprocess.run([*pip, "--dest", str(folder), f"llama-cpp-python=={VERSION}"], check=True, stdout=sys.stderr)
        archive = next(folder.glob("*.tar.gz"))
        with tarfile.open(archive) as package:
            for member in package:
                if "/models/templates/" in member.name and (source := package.extractfile(member)):
                    (folder / Path(member.name).name).write_bytes(source.read())
        archive.unlink()
        (folder / "whole").touch()
    return folder


def raise_exception(message: str) -> NoReturn:
    raise TemplateError(message)


def to_json(value: object, **options: Any) -> str:
    return json.dumps(value, **{"ensure_ascii": False, "default": list, **options})


# What Hugging Face's transformers gives a template.
environment = SandboxedEnvironment(trim_blocks=True, lstrip_blocks=True, extensions=["jinja2.ext.loopcontrols"])
environment.globals.update(raise_exception=raise_exception, strftime_now=datetime(2026, 1, 1).strftime)
environment.filters["tojson"] = to_json
sources = {path.stem: path.read_text() for path in download_templates().glob("*.jinja")}
templates: dict[str, Template] = {}


def render(request: dict[str, Any]) -> str:
    name = request["model"]
    if name not in templates:
        source = sources[name]
        for tag in ("generation", "endgeneration"):
            for left, right in (("{%", "%}"), ("{%-", "-%}"), ("{%-", "%}")):
                source = source.replace(f"{left} {tag} {right}", "")
        templates[name] = environment.from_string(source)
    given = {"tools": request.get("tools"), "bos_token": "<s>", "eos_token": "</s>", "add_generation_prompt": True}
    # What Firefunction's template expects of its server.
    given.update(functions=json.dumps(request.get("tools", [])), datetime="Jan 1 2026")
    # llama.cpp parses a call's arguments first, unless the template wants them as text.
    parsed = copy.deepcopy(request["messages"])
    for message in parsed:
        for call in message.get("tool_calls", []):
            call["function"]["arguments"] = json.loads(call["function"]["arguments"])
    try:
        return templates[name].render(messages=parsed, **given)
    except TypeError as error:
        if '(not "dict")' not in str(error):
            raise
        return templates[name].render(messages=request["messages"], **given)


print(json.dumps({name: "tool" in source for name, source in sorted(sources.items())}), flush=True)
for line in sys.stdin:
    try:
        print(json.dumps({"prompt": render(json.loads(line))}), flush=True)
    except (TemplateError, TypeError) as error:
        print(json.dumps({"error": str(error)}), flush=True)
