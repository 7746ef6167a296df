"""Work that must go on in a process of its own while a scenario keeps Python busy."""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection


@contextmanager
def in_child(work: Callable[[Connection], None], result: object) -> Iterator[None]:
    """`work` runs until its pipe has a word, and then sends the object that fills in `result`."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=work, args=(theirs,))
    child.start()
    theirs.close()
    try:
        yield
        ours.send("stop")
        vars(result).update(vars(ours.recv()))
    finally:
        child.kill()
        child.join()
