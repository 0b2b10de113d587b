"""Watches a cell's memory: its peak, and which process should give way when there is no more."""

from ..settings import Settings
from ..worker import Worker
from .gvisor import GvisorMemory
from .kernel import KernelMemory
from .pod import PodMemory
from .policy import Memory

__all__ = ["Memory", "memory_for"]


def memory_for(settings: Settings, worker: Worker) -> Memory:
    if settings.guard_memory:
        return GvisorMemory(settings.memory, worker)
    return (PodMemory if settings.pod else KernelMemory)(settings.memory, worker)
