"""On most nodes the kernel's kill takes every process of a pod, so this kills one before that."""

from .. import processes
from ..worker import Worker
from .kernel import CGROUP, KernelMemory
from .policy import MiB, others_stopped, read_sum, resident


class PodMemory(KernelMemory):
    def __init__(self, limit: int, worker: Worker) -> None:
        super().__init__(limit - min(limit // 8, 128 * MiB), worker)

    def used(self) -> int:
        # The kernel's own share, which grows with the number of processes and files. cgroup v1 does not show it.
        return super().used() + read_sum(f"{CGROUP}/memory.stat", b"pagetables", b"kernel_stack", b"slab_unreclaimable")

    def _make_room(self, used: int) -> None:
        self._follow_worker()
        super()._make_room(used)
        if used < self._limit:
            return
        with others_stopped():
            # The spare may just have made room, and a dying worker is about to.
            if self.used() >= self._limit and processes.comes_to_a_stop(self._worker.pid):
                self._kill(max(processes.running() - {1, self._spare}, key=resident, default=self._worker.pid))
