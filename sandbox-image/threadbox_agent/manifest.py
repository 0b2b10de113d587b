"""What the image holds. Written once when the image is built, because listing packages is slow."""

import json
import os
import sys
from typing import Any

PATH = "/opt/manifest.json"


def write(apt: list[str]) -> None:
    """`apt` names the Debian packages that were added to the standard image, besides those already listed."""
    from importlib.metadata import distributions

    packages = {package.name: package.version for package in distributions()}
    manifest: dict[str, object] = {"python": sys.version.split()[0], "packages": dict(sorted(packages.items()))}
    if apt := apt + (read().get("apt", []) if os.path.exists(PATH) else []):
        manifest["apt"] = sorted({name.partition("=")[0] for name in apt})
    with open(PATH, "w") as file:
        json.dump(manifest, file)


def read() -> Any:
    with open(PATH) as file:
        return json.load(file)


if __name__ == "__main__":
    write(sys.argv[1:])
