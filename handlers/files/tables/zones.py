"""Time zones by the short names that files give them."""

import re
from datetime import UTC, datetime, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from indexledger.ledger.values.errors import Refused

# People write CET and EST all year round, so each means its region's clock. CST and IST have several meanings.
_REGIONS = {
    "America/New_York": "ET EST EDT",
    "America/Chicago": "CT CDT",
    "America/Denver": "MST MDT",
    "America/Los_Angeles": "PT PST PDT",
    "Europe/London": "BST",
    "Europe/Lisbon": "WET WEST",
    "Europe/Amsterdam": "CET CEST MEZ MESZ",
    "Europe/Helsinki": "EET EEST",
    "Europe/Moscow": "MSK",
    "Africa/Johannesburg": "SAST",
    "Asia/Hong_Kong": "HKT",
    "Asia/Singapore": "SGT",
    "Asia/Seoul": "KST",
    "Asia/Tokyo": "JST",
    "Australia/Sydney": "AEST AEDT",
    "Pacific/Auckland": "NZST NZDT",
}
_ZONES = {name: region for region, names in _REGIONS.items() for name in names.split()}
UNIVERSAL = "Z", "UTC", "GMT"
_IN_A_HEADING = re.compile(
    rf"(?:(?<![A-Za-z])|(?<=[Tt]ime)|(?<=stamp))(?:(?i:utc|gmt)(?:[+-]\d\d?(?::?\d\d)?)?|{'|'.join(_ZONES)}|CST|IST|"
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[A-Za-z_]+)(?![A-Za-z])"
)


def given_zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        raise Refused(f"--timezone: {name} is not a time zone such as Europe/Amsterdam") from None


def zone_in(heading: str) -> str:
    """The zone that a heading names, as `Time (UTC)` does, or nothing."""
    return found[0].upper() if (found := _IN_A_HEADING.search(heading)) else ""


def without_zone(heading: str) -> str:
    return _IN_A_HEADING.sub("", heading)


def zone_named(name: str, at: datetime, own: ZoneInfo | None) -> tzinfo | None:
    """The zone of a name or an offset, if it is known. `own`, the exchange's, settles a name that it goes by."""
    if name in UNIVERSAL:
        return UTC
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", name):
        return datetime.strptime(f"{offset[1]}{offset[2]:0>2}{offset[3] or '00'}", "%z").tzinfo
    if "/" in name:
        return ZoneInfo(spelled) if (spelled := _by_capitals().get(name)) else None
    if own and own.tzname(at) == name:
        return own
    return ZoneInfo(_ZONES[name]) if name in _ZONES else None


@cache
def _by_capitals() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones()}
