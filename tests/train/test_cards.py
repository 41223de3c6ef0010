import re

import pytest

from swxd.forecasting.exports import MODEL_CARD, shipped_folder
from swxd.train.cards import model_card
from swxd.train.contract import TrainingJob


@pytest.mark.parametrize("quick", [False, True])
def test_a_card_gives_the_command_that_made_it_and_warns_of_a_quick_fit(quick):
    job = TrainingJob(None, "paper", 3, [], print, quick)
    card = model_card("toy", job, summary="A toy.", data=["OMNI2"], scores=["0.5"], limits="Many.")
    assert f"`swxd train toy --split paper --seed 3{' --quick' if quick else ''}`" in card
    assert ("Do not forecast with it" in card) == quick


@pytest.mark.parametrize("name", ["kp", "ca", "narx", "exceedance"])
def test_the_shipped_cards_have_one_layout(name):
    card = (shipped_folder() / name / MODEL_CARD).read_text()
    headings = re.findall(r"(?m)^##? (.*)", card)
    assert headings == [f"Model card: {name}", "Training data", "Scores", "Limits"]
