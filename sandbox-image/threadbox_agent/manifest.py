"""What the image holds. Written once when the image is built, because listing packages is slow."""

import json
import sys

PATH = "/opt/manifest.json"


def write() -> None:
    from importlib.metadata import distributions

    packages = {package.name: package.version for package in distributions()}
    with open(PATH, "w") as file:
        json.dump({"python": sys.version.split()[0], "packages": dict(sorted(packages.items()))}, file)


def read() -> object:
    with open(PATH) as file:
        return json.load(file)


if __name__ == "__main__":
    write()
