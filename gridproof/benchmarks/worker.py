"""A process that runs jobs from its standard input until that closes: `python -m gridproof.benchmarks.worker`."""

from __future__ import annotations

import functools
import os
import pickle
import queue
import sys
import threading
import warnings
from typing import IO, Any

import cloudpickle

CLOCK_STARTS = "the clock starts"

_replies: IO[bytes] | None = None
"""The pipe to the parent, if this process is a worker."""


def start_clock() -> None:
    """A job calls this once it has loaded what it needs. The time after which it is killed counts from here."""
    _send(CLOCK_STARTS)


def _send(reply: Any) -> None:
    if _replies is not None:
        sys.stdout.flush()
        _replies.write(cloudpickle.dumps(reply))
        _replies.flush()


@functools.lru_cache(maxsize=4)
def _shared(packed: bytes) -> Any:
    return pickle.loads(packed)


def _listen(requests: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    """In a thread of its own, so that a worker stuck in a job still dies with its parent."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def main() -> None:
    global _replies
    requests, _replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a job prints goes to standard error
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    while True:
        paths, shared, call = inbox.get()
        sys.path += [path for path in paths if path not in sys.path]
        function, arguments = pickle.loads(call)
        _send(function(_shared(shared), *arguments))


if __name__ == "__main__":
    from gridproof.benchmarks import worker  # the module that jobs import, which this script is not

    worker.main()
