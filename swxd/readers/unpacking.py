"""Undoing gzip and bzip2 within the limits, and keeping what precedes any damage."""

import io
import zlib

from swxd.readers.contract import UnreadableError
from swxd.readers.limits import (
    EXPANSION_COUNTS_FROM,
    MIB,
    MOST_COMPRESSION_LAYERS,
    MOST_EXPANSION,
    format_size,
)

_GZIP = b"\x1f\x8b"
_BZIP2 = tuple(b"BZh%d" % level for level in range(1, 10))


def is_compressed(start: bytes) -> bool:
    return start.startswith((_GZIP, *_BZIP2))


def too_large(most_bytes: int) -> UnreadableError:
    return UnreadableError(f"it holds more than the limit of {format_size(most_bytes)}; split it")


def unpack(content: bytes, most_bytes: int) -> tuple[bytes, str | None]:
    """The plain content, and what was wrong with its packing, if anything."""
    if len(content) > most_bytes:
        raise too_large(most_bytes)
    damage = None
    for _ in range(MOST_COMPRESSION_LAYERS):
        if is_compressed(content):
            content, fault = _expand(content, most_bytes)
            damage = damage or fault
    if is_compressed(content):
        raise UnreadableError(f"it is compressed more than {MOST_COMPRESSION_LAYERS} times over")
    return content, damage


def _expand(content: bytes, most_bytes: int) -> tuple[bytes, str | None]:
    import bz2
    import gzip

    packed = io.BytesIO(content)
    stream = gzip.GzipFile(fileobj=packed) if content.startswith(_GZIP) else bz2.BZ2File(packed)
    plain = io.BytesIO()
    try:
        while piece := stream.read1(MIB):
            plain.write(piece)
            if plain.tell() > most_bytes:
                raise too_large(most_bytes)
            if plain.tell() > max(EXPANSION_COUNTS_FROM, MOST_EXPANSION * packed.tell()):
                raise UnreadableError(
                    f"it expands past the limit of {MOST_EXPANSION} times its size, "
                    "which measurements never do"
                )
    except EOFError:
        return plain.getvalue(), "the compressed data is cut off; the whole rows before are kept"
    except (OSError, zlib.error) as error:
        if str(error).startswith("Not a gzipped file"):
            return plain.getvalue(), "stray bytes follow the compressed data, whose rows are kept"
        # A wrong checksum does not say which values are wrong.
        raise UnreadableError(f"the compressed data is damaged ({error})") from None
    return plain.getvalue(), None
