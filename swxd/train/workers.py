"""Running several trainers at once, each in a process that shares the parent's timeline."""

import multiprocessing
import signal
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import NamedTuple, TypeAlias, cast

from swxd.errors import SwxdError
from swxd.train.contract import TrainedModel, Trainer, TrainingJob

Progress: TypeAlias = Callable[[str, str, int, int], None]
"""Takes a trainer's name, its stage, the steps done and the steps in all."""

Run: TypeAlias = Callable[[Progress], Iterator[tuple[Trainer, TrainedModel]]]
"""Trains, and gives each model as soon as it is done. The first failure ends it."""


class _Step(NamedTuple):
    stage: str
    done: int
    total: int


@contextmanager
def training(trainers: Sequence[Trainer], job: TrainingJob, processes: int) -> Iterator[Run]:
    """Enter it before starting any thread, since it forks. `job.progress` is not used."""
    processes = min(processes, len(trainers))
    if processes == 1:
        yield partial(_in_turn, trainers, job)
        return
    context = multiprocessing.get_context("fork")
    pipes: list[Connection] = []
    workers = []
    try:
        for _ in range(processes):
            ours, theirs = context.Pipe()
            pipes.append(ours)
            worker = context.Process(target=_serve, args=(trainers, job, theirs, pipes))
            worker.start()
            workers.append(worker)
            theirs.close()
        yield partial(_at_once, trainers, pipes)
    finally:
        for worker in workers:
            worker.kill()
            worker.join()
        for pipe in pipes:
            pipe.close()


def _in_turn(
    trainers: Sequence[Trainer], job: TrainingJob, progress: Progress
) -> Iterator[tuple[Trainer, TrainedModel]]:
    for trainer in trainers:
        yield trainer, trainer.run(replace(job, progress=partial(progress, trainer.name)))


def _at_once(
    trainers: Sequence[Trainer], pipes: Sequence[Connection], progress: Progress
) -> Iterator[tuple[Trainer, TrainedModel]]:
    waiting = deque(range(len(trainers)))
    running: dict[Connection, Trainer] = {}

    def hand_out(pipe: Connection) -> None:
        if waiting:
            running[pipe] = trainers[waiting[0]]
            pipe.send(waiting.popleft())

    for pipe in pipes:
        hand_out(pipe)
    while running:
        for pipe in cast(list[Connection], wait(list(running))):
            message = _receive(pipe, running[pipe].name)
            if isinstance(message, _Step):
                progress(running[pipe].name, *message)
            else:
                yield running.pop(pipe), message
                hand_out(pipe)


def _receive(pipe: Connection, name: str) -> _Step | TrainedModel:
    try:
        message: _Step | TrainedModel | SwxdError = pipe.recv()
    except (EOFError, OSError):
        raise SwxdError(
            f"the process that trains {name} was killed; if memory ran out, try --jobs 1"
        ) from None
    if isinstance(message, SwxdError):
        raise message
    return message


def _serve(
    trainers: Sequence[Trainer], job: TrainingJob, pipe: Connection, parents: list[Connection]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    # With the parent's ends closed here, its death breaks the pipe, and so ends this process.
    for end in parents:
        end.close()
    job = replace(job, progress=lambda *step: pipe.send(_Step(*step)))
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(_outcome(trainers[pipe.recv()], job))


def _outcome(trainer: Trainer, job: TrainingJob) -> TrainedModel | SwxdError:
    try:
        return trainer.run(job)
    except SwxdError as error:
        return error
    except Exception:
        return SwxdError(f"training {trainer.name} failed:\n{traceback.format_exc().rstrip()}")
