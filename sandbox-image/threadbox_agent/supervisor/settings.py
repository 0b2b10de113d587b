from typing import NamedTuple, TypedDict


class PodSettings(TypedDict):
    processes: int
    """The pod has a user of its own, so the kernel's limit for a user is one for the sandbox."""
    listener: tuple[str, int]
    """What it must be unable to reach."""


class Settings(NamedTuple):
    memory: int
    storage: int
    max_files: int
    max_images: int
    live_output: int
    """How many bytes of a cell's output are passed on as they come."""
    tail_output: int
    """How many bytes are kept from the end of the rest."""
    guard_memory: bool
    """The runtime has no killer of single processes, so the supervisor has to be one."""
    preload: bool
    open_files: int
    confine: bool
    """The engine leaves some limits unset, so the supervisor has to set them."""
    pod: PodSettings | None = None
