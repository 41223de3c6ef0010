"""Parsing TOML, and telling a person who typed something else what to type."""

import re
import tomllib
from pathlib import Path
from typing import Any

from swxd.config.faults import ConfigError, quoted

DEEPEST_NESTING = 16

_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)
_HINTS = (
    (r"""^[^"'#]*=[^#]*[“”„‘’«»]""", 'use straight quotes: "like this"'),
    (r"""=.*"[^"]*\\""", "write a path with backslashes in single quotes: 'C:\\data'"),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write a decimal point, not a comma"),
    (r"=\s*[-+]?[\d.]+\s*°?\s*[EW]\b", "write degrees east as a bare number: 75° W is -75"),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*(#|$)", "give it a value, or put # before the line"),
    (r"=\s*\d[\d.]*\s*[A-Za-z%]+\s*(#|$)", "write the number without its unit"),
    (r"=\s*\[?\s*[A-Za-z/.~]", 'put text in quotes: "like this"'),
    (r"^\s*[\w.-]+\s*:", "write key = value"),
    (r"^\s*(;|//)", "start a comment with #"),
    (r"^[\w -]*(\w +\w|[^\x00-\x7f])[\w -]*=", 'put such a name in quotes: "ASTRA 1N"'),
)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(_explain(str(error), text, path)) from None
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError:
        raise ConfigError(f"{path}: a number has too many digits") from None
    if _is_deeper(table, DEEPEST_NESTING):
        raise _too_deep(path)
    return table


def _too_deep(path: Path) -> ConfigError:
    return ConfigError(f"{path}: its tables or lists are nested over {DEEPEST_NESTING} deep")


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(each, levels - 1) for each in inner)


def _explain(message: str, text: str, path: Path) -> str:
    position = _POSITION.fullmatch(message)
    cause = position[1] if position else message
    lines = text.rstrip().split("\n")
    number = min(int(position[2]), len(lines)) if position and position[2] else len(lines)
    line = lines[number - 1].strip()[:200]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        cause = "this is set twice"
    else:
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
        cause = next(hints, cause[:1].lower() + cause[1:200])
    shown = line if line.isprintable() else quoted(line)
    return f"{path} line {number}: `{shown}` is not valid TOML: {cause}"
