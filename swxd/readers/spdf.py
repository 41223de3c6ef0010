"""What the names of NASA SPDF's data sets and variables say, in CDF, CDAWeb and HAPI alike."""

import re

from swxd.measurements.series import Location, Priority
from swxd.readers.tables.origins import Provider

_KEY_PARAMETERS = re.compile(r"_k\d_", re.IGNORECASE)
_OMNI = re.compile(r"OMNI|\b(?:flow_speed|Timeshift|SYM_H|[A-Z_]+1800|B[XYZ]_GS[EM])\b")
_FIELD_VECTOR = re.compile(r"b(?:1f1)?_?(gse|gsm)c?", re.IGNORECASE)


def spdf_provider(dataset: str, description: str = "") -> Provider:
    """OMNI is at Earth. Without the data set's name, its variables' names give it away."""
    is_omni = "omni" in dataset.lower() if dataset else _OMNI.search(description) is not None
    location: Location | None = "earth" if is_omni else "l1" if dataset else None
    is_browse_data = _KEY_PARAMETERS.search(dataset) is not None
    priority = Priority.PROVISIONAL if is_browse_data else Priority.DEFINITIVE
    return Provider(priority, location, may_be_centred=True)


def column_names(variable: str, size: int) -> list[str]:
    """A header for each of a variable's components."""
    if size == 1:
        return ["b" if variable == "B1F1" else variable]
    vector = _FIELD_VECTOR.fullmatch(variable)
    if vector and size == 3:
        return [f"b{axis}_{vector[1].lower()}" for axis in "xyz"]
    return [f"{variable}.{component}" for component in range(size)]


def used_names(names: list[str]) -> list[str]:
    """Hourly OMNI's F is the size of the mean field, and gives way to ABS_B, its mean size."""
    has_mean_size = any(name.startswith("ABS_B") for name in names)
    return ["" if has_mean_size and name in ("F", "F1800") else name for name in names]
