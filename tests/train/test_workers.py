import multiprocessing
import os
import signal
import subprocess
import sys

import pytest

from swxd.errors import SwxdError
from swxd.measurements.timeline import Timeline
from swxd.train.contract import TrainedModel, Trainer, TrainingJob
from swxd.train.workers import training

JOB = TrainingJob(Timeline.of([]), "all", 7, [], lambda *step: None)

# Forking beside the test runner's own threads is safe for trainers this plain.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def toy(name, work=lambda: None):
    def run(job):
        job.progress("fitting", 0, 1)
        work()
        return TrainedModel({"table": f"{name} {job.seed}".encode() * 100_000}, [], [])

    return Trainer(name, run)


def train(trainers, processes):
    steps = []
    with training(trainers, JOB, processes) as run:
        models = {trainer.name: model for trainer, model in run(lambda *step: steps.append(step))}
    return models, sorted(steps)


def test_any_number_of_processes_gives_the_same_models_and_progress():
    trainers = [toy(name) for name in "abc"]
    models, steps = train(trainers, 1)
    assert models["b"].files["table"].startswith(b"b 7")
    assert steps == [(name, "fitting", 0, 1) for name in "abc"]
    assert train(trainers, 2) == train(trainers, 9) == (models, steps)


def test_two_trainers_run_at_the_same_time():
    meeting = multiprocessing.get_context("fork").Barrier(2)
    models, _ = train([toy(name, lambda: meeting.wait(60)) for name in "ab"], 2)
    assert models.keys() == {"a", "b"}


def refuse():
    raise SwxdError("the training data has no aa")


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (refuse, "^the training data has no aa$"),
        (lambda: 1 / 0, "(?s)training broken failed:.*ZeroDivisionError"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "trains broken was killed.*--jobs 1"),
    ],
)
def test_a_failure_says_why_and_ends_the_other_trainers(work, message):
    with pytest.raises(SwxdError, match=message):
        train([toy("endless", signal.pause), toy("broken", work)], 2)
    assert not multiprocessing.active_children()


def test_no_trainer_outlives_a_killed_parent():
    script = """if True:
        import os, time
        from swxd.train.contract import Trainer, TrainingJob
        from swxd.train.workers import training

        def endless(job):
            while True:
                job.progress("fitting", 0, 1)
                time.sleep(0.01)

        with training([Trainer("a", endless)] * 2, TrainingJob(None, "", 0, [], None), 2) as run:
            list(run(lambda *step: os.kill(os.getpid(), 9)))
    """
    # The output's pipes close only when the last process that holds them has gone.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (-signal.SIGKILL, b"")
