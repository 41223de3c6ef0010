"""The config's `[sources]` table."""

import msgspec


class SourceSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Where measurements come from. With nothing set, the station is offline."""

    watch: tuple[str, ...] = ()
    """Folders to watch."""
    stdin: bool = False
    swpc: bool | str = False
    """Poll NOAA SWPC: true, or the base URL of a mirror."""
