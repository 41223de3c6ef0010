"""`swxd train ca`."""

import math
from dataclasses import replace
from typing import Any

from swxd.errors import SwxdError
from swxd.forecasting.wind import WIND_INPUTS
from swxd.train.contract import TrainedModel, TrainingJob
from swxd.train.networks import use_one_thread
from swxd_ca.training.card import write_card
from swxd_ca.training.experiments import PAPER, is_supported, run_experiment, supported_experiments
from swxd_ca.training.fitting import fit


def train(job: TrainingJob) -> TrainedModel:
    job.require(*WIND_INPUTS, "aa", "kp")
    use_one_thread()
    model = _paper_run(job) if job.split == PAPER.name else _full_run(job)
    model = replace(model, scores=_rounded(model.scores))
    return replace(model, card=write_card(job, model))


def _paper_run(job: TrainingJob) -> TrainedModel:
    if not is_supported(PAPER, job.timeline):
        raise SwxdError(
            "the paper's split needs solar wind and Kp for 1998 to 2013, and aa for 1998 to 2010; "
            "`swxd download omni aa` fetches them, and `--split all` takes any years"
        )
    model = fit(job, PAPER.training, "fitting the paper run")
    return replace(model, scores={PAPER.name: run_experiment(job, PAPER, model)})


def _full_run(job: TrainingJob) -> TrainedModel:
    span = job.timeline.span(*WIND_INPUTS)
    assert span is not None
    model = fit(job, [span], "fitting on all years")
    scores = {}
    for experiment in supported_experiments(job.timeline, span)[: 1 if job.quick else None]:
        trial = fit(job, experiment.training, f"fitting the {experiment.name} run")
        scores[experiment.name] = run_experiment(job, experiment, trial)
    return replace(model, scores=scores)


def _rounded(scores: Any) -> Any:
    """For the manifest: four decimals, and None for a score that is undefined."""
    if isinstance(scores, dict):
        return {name: _rounded(one) for name, one in scores.items()}
    if isinstance(scores, list):
        return [_rounded(one) for one in scores]
    if isinstance(scores, float):
        return None if math.isnan(scores) else round(float(scores), 4)
    return scores
