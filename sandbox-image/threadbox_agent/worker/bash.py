"""Shell commands: `!cmd` lines and whole cells of bash."""

import os
import subprocess


def run(script: str) -> int:
    """Returns the exit status. The script goes by descriptor, since an argument holds only 128 KiB."""
    with open(os.memfd_create("script"), "w+b") as file:
        file.write(script.replace("\r\n", "\n").encode(errors="replace"))
        file.seek(0)
        fd = file.fileno()
        loader = f'IFS= read -r -d "" -u {fd}; exec {fd}<&-; eval "$REPLY"'
        return subprocess.call(["/bin/bash", "-c", loader, "bash"], pass_fds=[fd])
