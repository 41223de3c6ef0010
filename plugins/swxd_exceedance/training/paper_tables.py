"""The paper's tables as this data gives them, for the model card."""

from collections.abc import Iterator

from swxd.verify import measures
from swxd.verify.markdown import markdown_table
from swxd_exceedance.events import LEVELS
from swxd_exceedance.shares import ShareRule
from swxd_exceedance.training import paper
from swxd_exceedance.training.hindcasts import Hindcast
from swxd_exceedance.training.paper import PaperExperiment, Persistence

_CELL_HEADER = ["level", "window, d"]
_RULE_HEADER = ["input", "input window, d", "percentile", "threshold"]


def paper_sections(
    experiment: PaperExperiment, test: tuple[Hindcast, Hindcast] | None
) -> Iterator[str]:
    yield "### The paper's experiment"
    yield (
        "GOES-15 in 2014–16, one forecast a day, with missing flux as a non-event. Scores are "
        "means over non-overlapping subseries of the training years, so they are not held out. "
        "The paper used 1-minute data. Here the flux and every input are hourly means, SYM-H "
        "included, so brief peaks in either go uncounted."
    )
    yield "#### Each input, one-day window"
    yield _by_input(experiment)
    yield "#### Deterministic forecasts (its table 1)"
    yield "The counts are hits, misses, false alarms and correct negatives in the mean subseries."
    yield _deterministic(experiment)
    yield "#### Persistence (its table 2)"
    yield _persistence(experiment)
    yield "#### Probabilistic forecasts (its table 3)"
    yield _probabilistic(experiment)
    if test is not None:
        yield f"#### Those one-day AL forecasts in {paper.TEST_YEAR}, held out"
        yield _test_year(*test)


def _is_for(rule: ShareRule, cell: Persistence) -> bool:
    return (rule.level, rule.window_days) == (cell.level, cell.window_days)


def _published(figures: tuple[tuple[float, ...], ...], cell: Persistence) -> float:
    return figures[LEVELS.index(cell.level)][cell.window_days - 1]


def _cell(cell: Persistence) -> list[object]:
    return [f">{cell.level:,}", cell.window_days]


def _rule(rule: ShareRule, percentile: int) -> list[object]:
    threshold = f"{rule.threshold:.4g} {rule.input.unit}"
    return [rule.input.label, rule.input_days, percentile, threshold]


def _by_input(experiment: PaperExperiment) -> str:
    rows: dict[str, list[object]] = {}
    for verdict in experiment.search.deterministic:
        if verdict.rule.window_days == 1:
            rows.setdefault(verdict.rule.input.label, []).append(verdict.roc_area)
    for chance in experiment.search.probabilistic:
        if chance.rule.window_days == 1:
            rows.setdefault(chance.rule.input.label, []).append(chance.skill)
    cells = [cell for cell in experiment.persistence if cell.window_days == 1]
    rows["persistence"] = [*(one.roc_area for one in cells), *(one.brier_skill for one in cells)]
    published = (paper.ROC_AREA, paper.BRIER_SKILL)
    rows["the paper's AL"] = [_published(figures, cell) for figures in published for cell in cells]
    header = [f"{score} >{level:,}" for score in ("ROC area", "Brier skill") for level in LEVELS]
    whole = [[label, *row] for label, row in rows.items() if len(row) == len(header)]
    return markdown_table(["input", *header], whole)


def _deterministic(experiment: PaperExperiment) -> str:
    rows = []
    for cell in experiment.persistence:
        found = [one for one in experiment.search.deterministic if _is_for(one.rule, cell)]
        if not found:
            continue
        best = max(found, key=lambda one: one.roc_area)
        areas = [best.roc_area, _published(paper.ROC_AREA, cell), cell.roc_area]
        rates = [best.peirce, best.hit_rate, best.false_alarm_rate]
        counts = ", ".join(f"{count:.0f}" for count in best.counts)
        rule = [*_rule(best.rule, best.percentile), f"{best.rule.trigger:.0%}"]
        rows.append([*_cell(cell), *rule, *areas, *rates, counts])
    scores = ["ROC area", "paper", "persistence", "Peirce", "hit rate", "false alarm rate"]
    return markdown_table([*_CELL_HEADER, *_RULE_HEADER, "trigger", *scores, "counts"], rows)


def _persistence(experiment: PaperExperiment) -> str:
    rows = [
        [
            *_cell(cell),
            cell.roc_area,
            _published(paper.PERSISTENCE_ROC_AREA, cell),
            cell.input_days,
            cell.hit_rate - cell.false_alarm_rate,
            cell.hit_rate,
            cell.false_alarm_rate,
        ]
        for cell in experiment.persistence
    ]
    scores = ["ROC area", "paper", "input window, d", "Peirce", "hit rate", "false alarm rate"]
    return markdown_table([*_CELL_HEADER, *scores], rows)


def _probabilistic(experiment: PaperExperiment) -> str:
    rows = []
    for cell in experiment.persistence:
        found = [one for one in experiment.search.probabilistic if _is_for(one.rule, cell)]
        if not found:
            continue
        best = max(found, key=lambda one: one.skill)
        skills = [best.skill, _published(paper.BRIER_SKILL, cell), cell.brier_skill]
        rows.append([*_cell(cell), *_rule(best.rule, best.percentile), *skills, best.brier])
    scores = ["Brier skill", "paper", "persistence", "Brier score"]
    return markdown_table([*_CELL_HEADER, *_RULE_HEADER, *scores], rows, digits=2)


def _test_year(chances: Hindcast, verdicts: Hindcast) -> str:
    rows = []
    for at, level in enumerate(LEVELS):
        table = measures.contingency(*verdicts.pairs(level))
        hits = [table.recall, paper.TEST_HIT_RATE[at]]
        false_alarms = [table.recall - table.peirce, paper.TEST_FALSE_ALARM_RATE[at]]
        skills = [chances.skill(level), chances.persistence_skill(level)]
        rows.append([f">{level:,}", *hits, *false_alarms, *skills])
    scores = ["hit rate", "paper", "false alarm rate", "paper", "Brier skill", "persistence"]
    return markdown_table(["level", *scores], rows, digits=2)
