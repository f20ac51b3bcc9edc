"""Redis streams: one of trades as a feed, and one of levels as an outlet."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from operator import itemgetter
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlencode

from indexledger.handlers.extras import need
from indexledger.handlers.files.market_data.layouts import TICKS
from indexledger.handlers.live.feeds import POLL_SECONDS, Arrival, TickRow
from indexledger.handlers.live.outlets import COLUMNS, as_text
from indexledger.ledger.events.market import Mark
from indexledger.ledger.market_data.ticks import seconds
from indexledger.ledger.source import Fact
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.marks import Bulletin

_ENTRIES_AT_A_TIME, _TIMEOUT_SECONDS, _BEGINNING = 40_000, 5, "0-0"
_GATHER_SECONDS = 0.02  # so that a trickle of trades does not come one at a time


def is_url(location: object) -> bool:
    return isinstance(location, str) and bool(re.match(r"[A-Za-z][\w+.-]+:/?/", location))


class Stream:
    """A stream on a server. Its `name` holds no password."""

    def __init__(self, url: str, option: str) -> None:
        scheme, _, rest = url.partition("://")
        credentials, _, place = rest.rpartition("@")
        address, _, query = place.partition("?")
        settings = dict(parse_qsl(query))
        self.key = settings.pop("stream", "")
        if scheme not in ("redis", "rediss") or not self.key or not re.fullmatch(r"[^/]+(/\d*)?", address):
            raise Refused(f"{option}: write a stream as redis://HOST:PORT/DB?stream=NAME")
        self.name = f"{scheme}://{address}?stream={self.key}"
        self._library = need("redis", "a Redis stream", "indexledger[redis]")
        login = ":".join(quote(unquote(part), safe="") for part in credentials.split(":", 1)) + "@" * bool(credentials)
        try:
            self.client = self._library.Redis.from_url(
                f"{scheme}://{login}{address}?{urlencode(settings)}",
                protocol=2,
                decode_responses=True,
                encoding_errors="replace",
                socket_timeout=_TIMEOUT_SECONDS,
                socket_connect_timeout=_TIMEOUT_SECONDS,
                retry=self._library.retry.Retry(self._library.backoff.NoBackoff(), 0),
            )
            with self.failures():
                self.client.xlen(self.key)
        except (TypeError, ValueError):
            raise Refused(f"{option}: {self.name} has a port or a setting that Redis's client does not take") from None

    @contextmanager
    def failures(self) -> Iterator[None]:
        try:
            yield
        except self._library.RedisError as error:
            raise Refused(f"{self.name}: {str(error).rstrip('.')}", code="unavailable") from None


class RedisFeed:
    """Its position is an entry's id."""

    resumes = endless = True

    def __init__(self, stream: Stream, tell: Callable[[str], None]) -> None:
        self._stream, self._tell, self.name = stream, tell, f"stream {stream.key}"
        self._position, self._is_connected, self._was_drained = _BEGINNING, False, False

    def resume(self, marks: Sequence[Fact[Mark]]) -> None:
        own = (fact.event.position for fact in reversed(marks) if fact.event.feed == self.name)
        self._position = next(filter(None, own), _BEGINNING)

    def read(self) -> Arrival:
        stream, before, was_connected, self._is_connected = self._stream, self._position, self._is_connected, False
        time.sleep(_GATHER_SECONDS * self._was_drained)
        with stream.failures():
            if not (was_connected or before == _BEGINNING or stream.client.xrange(stream.key, before, before)):
                self._tell(
                    f"{stream.name} no longer holds {before}, the last entry read, so later ones may be lost too"
                )
            found = stream.client.xread({stream.key: before}, _ENTRIES_AT_A_TIME, round(POLL_SECONDS * 1000))
        entries = found[0][1] if found else []
        self._is_connected, self._was_drained = True, len(entries) < _ENTRIES_AT_A_TIME
        self._position = entries[-1][0] if entries else before
        return Arrival(
            [_row(fields) for _, fields in entries],
            lambda count: entries[count - 1][0] if count else before,
            lambda row: f"{stream.name}, entry {entries[row][0]}",
            self._was_drained,
        )

    def close(self) -> None:
        self._stream.client.close()


_FIELDS = itemgetter(*TICKS.fields)


def _row(fields: dict[str, Any]) -> TickRow:
    try:
        return _FIELDS(fields)  # type: ignore[no-any-return]
    except KeyError as missing:
        return f"has no field {missing.args[0]}"


class RedisOutlet:
    """Adds an entry for each level. A mark's entries go in together, or not at all."""

    def __init__(self, stream: Stream, day: date) -> None:
        self._stream, self._day, self.name = stream, day, stream.name

    def reached(self) -> float | None:
        """The time of the stream's last level, if that is of this day."""
        with self._stream.failures():
            last = self._stream.client.xrevrange(self._stream.key, count=1)
        try:
            moment = datetime.fromisoformat(last[0][1]["time"])
        except (LookupError, ValueError):
            return None
        return seconds(moment) if moment.date() == self._day else None

    def write(self, bulletin: Bulletin) -> None:
        with self._stream.failures(), self._stream.client.pipeline() as together:
            for row in as_text(bulletin, self._day):
                together.xadd(self._stream.key, dict(zip(COLUMNS, row, strict=True)))
            together.execute()
