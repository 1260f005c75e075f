"""How long a proof may take, and the second process that shares its work."""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

Progress = Callable[[float, float], None]  # is given the share of the budget used, and the level

WORK = 40.0  # the default budget
_ALONE = 0.5  # units of work that are not worth a second process


class Budget:
    """An amount of work, or of `seconds` on the clock if those are given.

    Work is counted from the sizes of the arrays and formulas that were handled, so the same
    problem always stops at the same point. A unit takes about a second on one desktop core.
    """

    def __init__(
        self,
        work: float,
        seconds: float | None = None,
        progress: Progress | None = None,
        cores: int = 1,
    ) -> None:
        self.cores, self.work = cores, 0.0
        self._on_clock, self._progress = seconds is not None, progress
        self._whole: Budget | None = None
        self._start, self._amount = self._now(), work if seconds is None else seconds

    def part(self, share: float) -> "Budget":
        """Return a budget of this share of what is left. What it spends is spent here too."""
        amount = share * max(self._start + self._amount - self._now(), 0.0)
        part = Budget(amount, amount if self._on_clock else None, cores=self.cores)
        part._whole = self
        return part

    @property
    def is_spent(self) -> bool:
        """Whether nothing is left."""
        return self._now() >= self._start + self._amount

    def spend(self, work: float, level: float) -> None:
        """Count work that was done, and report the level that is proved so far."""
        self.work += work
        if self._whole is not None:
            self._whole.spend(work, level)
        if self._progress is not None:
            self._progress(min((self._now() - self._start) / self._amount, 1.0), level)

    def _now(self) -> float:
        return time.monotonic() if self._on_clock else self.work


def usable_cores() -> int:
    """Return 2 if a second process can help: SymPy's formulas reach it only by a fork."""
    return min(len(os.sched_getaffinity(0)), 2) if sys.platform == "linux" else 1


class Pair:
    """Applies a function to jobs, here and in one forked process.

    The function must depend on its job alone. Then the answers are those of one process.
    """

    def __init__(self, function: Callable[[Any], Any], budget: Budget) -> None:
        self._function, self._budget = function, budget
        self._helper: Any = None
        self._pipe: Any = None
        self._may_fork = budget.cores > 1 and not multiprocessing.current_process().daemon

    def __enter__(self) -> "Pair":
        return self

    def __exit__(self, *_: object) -> None:
        if self._helper is not None:
            self._pipe.close()
            self._helper.kill()
            self._helper.join()
            self._helper = None

    def map(self, jobs: Sequence[Any]) -> list[Any]:
        """Return the answer to each job, in order."""
        if len(jobs) < 2 or not self._may_fork or self._budget.work < _ALONE:
            return [self._function(job) for job in jobs]
        answers: list[Any] = [None] * len(jobs)
        try:
            if self._helper is None:
                self._fork()
            self._pipe.send(jobs[1::2])
            answers[::2] = [self._function(job) for job in jobs[::2]]
            answers[1::2] = self._pipe.recv()
        except (EOFError, OSError):  # the helper is gone; if it met an error, so will this process
            self._may_fork = False
            return self.map(jobs)
        return answers

    def _fork(self) -> None:
        context = multiprocessing.get_context("fork")
        self._pipe, far_end = context.Pipe()
        helper = context.Process(target=self._serve, args=(far_end,), daemon=True)
        helper.start()
        self._helper = helper
        far_end.close()

    def _serve(self, pipe: Any) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first process reports it
        self._pipe.close()  # so that the pipe ends when the first process does
        try:
            while True:
                pipe.send([self._function(job) for job in pipe.recv()])
        finally:
            os._exit(0)
