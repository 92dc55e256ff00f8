"""Timing long work on a shared host, where a core's speed can halve for many seconds at a time.

Work that is timed one piece after another then meets different speeds. Here the pieces take short
turns on the same core, and each is stopped outside its turns.
"""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from multiprocessing.connection import Connection
from typing import NamedTuple

# Work on two cores meets the speeds of both, so work on one must too. But a core that was idle is
# slow to start, so the move is rare.
_SECONDS_A_CORE = 4


class Timed(NamedTuple):
    call: Callable[[], object]
    """It runs in a copy of this process."""
    processes: Sequence[int] = ()
    """The ids of those that work for it, with the busiest first."""
    turn: float = 0.5
    """In seconds. Turns in proportion to the expected times let all the work end together."""


def seconds_in_turns(*pieces: Timed) -> list[float]:
    """Return the time for which each piece ran, its waits included."""
    seconds, cores, move_at = [0.0] * len(pieces), cycle(sorted(os.sched_getaffinity(0))), 0.0
    with ExitStack() as stack:
        turns = {index: stack.enter_context(_begun(each)) for index, each in enumerate(pieces)}
        while turns:
            if sum(seconds) >= move_at:
                core, move_at = next(cores), sum(seconds) + _SECONDS_A_CORE
            for index, turn in list(turns.items()):
                taken, has_ended = turn(core)
                seconds[index] += taken
                if has_ended:
                    del turns[index]
    return seconds


@contextmanager
def _begun(piece: Timed) -> Iterator[Callable[[int], tuple[float, bool]]]:
    """Yield a function that runs one turn, and returns its seconds and whether the work ended."""
    ours, theirs = multiprocessing.Pipe()
    caller = multiprocessing.get_context("fork").Process(target=_call, args=(piece.call, theirs))
    caller.start()
    theirs.close()
    processes = [*piece.processes, ours.recv()]

    def turn(core: int) -> tuple[float, bool]:
        _keep_on(processes[0], {core})
        start = time.perf_counter()
        _send(processes, signal.SIGCONT)
        has_ended = ours.poll(piece.turn)
        _send(processes, signal.SIGSTOP)
        taken = time.perf_counter() - start
        if has_ended and (failure := ours.recv()):
            raise RuntimeError(f"The timed work failed: {failure}")
        return taken, has_ended

    try:
        _send(processes, signal.SIGSTOP)
        ours.send("begin")
        yield turn
    finally:
        _keep_on(processes[0], os.sched_getaffinity(0))
        caller.kill()
        _send(processes, signal.SIGCONT)
        caller.join()


def _call(call: Callable[[], object], timer: Connection) -> None:
    timer.send(os.getpid())
    timer.recv()
    try:
        call()
    except Exception as error:
        timer.send(repr(error))
    else:
        timer.send(None)


def _send(processes: Sequence[int], number: signal.Signals) -> None:
    for each in processes:
        with suppress(ProcessLookupError):
            os.kill(each, number)


def _keep_on(process: int, cores: set[int]) -> None:
    with suppress(FileNotFoundError):
        for thread in os.listdir(f"/proc/{process}/task"):
            with suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread), cores)
