"""The clocks' rules come from the `tzdata` package alone.

`zoneinfo` prefers the system's files, which differ between machines: Alberta's rules changed in 2026.
"""

import sys
import zoneinfo
from functools import cache


def use_tzdata() -> None:
    """For the whole process, since pandas looks zones up by name."""
    zoneinfo.reset_tzpath([])
    # A notebook may have used a zone before it imported Offerlens, and each of these keeps what was then read.
    zoneinfo.ZoneInfo.clear_cache()
    if in_python := sys.modules.get("zoneinfo._zoneinfo"):
        in_python.ZoneInfo.clear_cache()
    getattr(sys.modules.get("pandas._libs.tslibs.timezones"), "dst_cache", {}).clear()


def zone_named(name: str) -> str:
    """A zone's own spelling, or a KeyError. Windows would find it in any letter case, and Linux then not."""
    return _zones()[name.lower()]


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in zoneinfo.available_timezones()}
