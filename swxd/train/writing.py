"""Writing an export so that the old one stays whole until the new one is."""

import ctypes
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from swxd.forecasting.contract import Station
from swxd.forecasting.exports import MANIFEST, MODEL_CARD, Manifest, sha256
from swxd.times import format_time
from swxd.train.contract import TrainedModel

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def write_export(folder: Path, name: str, model: TrainedModel, split: str, seed: int) -> Path:
    """Write `folder/name`, replacing any export that is there in one step."""
    manifest = Manifest(
        name=name,
        inputs=list(model.inputs),
        training_spans=[(format_time(a), format_time(b)) for a, b in model.training_spans],
        split=split,
        seed=seed,
        settings=model.settings,
        scores=model.scores,
        files={file: sha256(content) for file, content in model.files.items()},
    )
    contents = {
        **model.files,
        MODEL_CARD: model.card.encode(),
        MANIFEST: msgspec.json.format(msgspec.json.encode(manifest)) + b"\n",
    }
    folder.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=f".{name}.", dir=folder))
    try:
        staging.chmod(0o755)
        for file, content in contents.items():
            _write_durably(staging / file, content)
        _swap_in(staging, folder / name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return folder / name


@contextmanager
def trial_station(name: str, model: TrainedModel) -> Iterator[Station]:
    """A station that loads `model`, so that a trainer scores the very path that users run."""
    with tempfile.TemporaryDirectory() as folder:
        write_export(Path(folder), name, model, split="trial", seed=0)
        yield Station(model_folders=[Path(folder)])


def _write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _swap_in(new: Path, target: Path) -> None:
    if not target.exists():
        new.rename(target)
        return
    exchange = getattr(ctypes.CDLL(None), "renameat2", None)
    if (
        exchange
        and exchange(_AT_FDCWD, bytes(new), _AT_FDCWD, bytes(target), _RENAME_EXCHANGE) == 0
    ):
        return
    # No atomic exchange on this system: the old export is set aside, and put back on failure.
    aside = new.with_name(new.name + ".old")
    target.rename(aside)
    try:
        new.rename(target)
    except BaseException:
        aside.rename(target)
        raise
    shutil.rmtree(aside)
