from typing import NamedTuple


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
