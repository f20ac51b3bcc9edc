"""What is known of each vendor's download. A new layout is a row here, and a test."""

from collections.abc import Collection, Mapping
from functools import cached_property

from attrs import Factory, frozen
from indexledger.handlers.files.tables.headings import key


@frozen(kw_only=True, slots=False)
class Download:
    """A file is this download if it has the headings `date`, `close`, `bars` and `marks`. `|` separates them.

    `date_order` and `decimal` hold only with the vendor's `delimiter`: with another, the file has been saved again.
    `rows` gives, by heading, the values of the rows that count. With `sparse`, a blank is a day without a value.
    `names` heads the column of names, where the usual headings would find another.
    """

    name: str
    date: str = "Date"
    close: str = "Close"
    names: str = ""
    bars: str = ""
    marks: str = ""
    others: Mapping[str, str] = Factory(dict)
    delimiter: str = ","
    date_order: str | None = None
    decimal: str | None = None
    rows: Mapping[str, str] = Factory(dict)
    sparse: bool = False
    caution: str = ""

    @cached_property
    def known_by(self) -> frozenset[str]:
        return frozenset(keys(f"{self.date}|{self.close}|{self.bars}|{self.marks}"))

    def heading(self, field: str) -> tuple[str, ...]:
        return keys(self.others.get(field, ""))


def keys(headings: str) -> tuple[str, ...]:
    return tuple(key(heading) for heading in headings.split("|") if heading)


_ADJUSTS = "Stooq adjusts its closes for splits and dividends unless told not to; the ledger needs closes as traded"
_BARS = "Open|High|Low"
_NSE_SHARES = "EQ|BE|BZ|SM|ST|SZ|IV|RR"  # bonds, warrants and block deals trade under the same symbol, in other series

DOWNLOADS = (
    Download(
        name="Euronext history", marks="Number of Shares|Number of Trades", delimiter=";", date_order="dmy", decimal="."
    ),
    Download(
        name="Alpha Vantage",
        date="timestamp",
        marks="dividend_amount|split_coefficient",
        others={"dividend": "dividend_amount", "split": "split_coefficient"},
    ),
    Download(name="Tiingo", marks="divCash|splitFactor", others={"dividend": "divCash", "split": "splitFactor"}),
    Download(name="Nasdaq", close="Close/Last", bars=_BARS, date_order="mdy"),
    Download(name="Bloomberg", close="PX_LAST", others={"volume": "PX_VOLUME"}, sparse=True),
    Download(name="Boursorama", close="clot", bars="ouv|haut|bas", delimiter="\t", date_order="dmy", decimal="."),
    Download(name="Stooq", bars=_BARS, marks="<PER>|<OPENINT>", rows={"<PER>": "D"}, caution=_ADJUSTS),
    Download(
        name="Stooq (Polish)",
        date="Data",
        close="Zamkniecie",
        bars="Otwarcie|Najwyzszy|Najnizszy",
        others={"volume": "Wolumen"},
        caution=_ADJUSTS,
    ),
    # Its English sites differ in the order of day and month.
    Download(name="Investing.com", close="Price", bars=_BARS, marks="Change %"),
    *(
        Download(name=f"Investing.com ({language})", date=date, close=close, bars=bars, date_order="dmy", decimal=",")
        for language, date, close, bars in (
            ("Dutch", "Datum", "Laatste", "Open|Hoog|Laag"),
            ("French", "Date", "Dernier", "Ouv.|Plus Haut|Plus Bas"),
            ("German", "Datum", "Zuletzt", "Eröffn.|Hoch|Tief"),
            ("Italian", "Data", "Ultimo", "Apertura|Massimo|Minimo"),
            ("Portuguese", "Data", "Último", "Abertura|Máxima|Mínima"),
        )
    ),
    # Mexico writes a decimal point, and Spain a comma.
    Download(
        name="Investing.com (Spanish)", date="Fecha", close="Último", bars="Apertura|Máximo|Mínimo", date_order="dmy"
    ),
    *(
        Download(
            name=name,
            date=date,
            close=close,
            marks="Symbol|Series|Prev Close",
            others={"volume": volume},
            rows={"Series": _NSE_SHARES},
        )
        for name, date, close, volume in (
            ("NSE bhavcopy", "DATE1", "CLOSE_PRICE", "TTL_TRD_QNTY"),
            ("NSE bhavcopy", "TIMESTAMP", "CLOSE", "TOTTRDQTY"),
            ("NSE history", "Date", "Close Price", "Total Traded Quantity"),
        )
    ),
    Download(
        name="NSE bhavcopy",
        date="TradDt",
        close="ClsPric",
        names="TckrSymb",
        marks="TckrSymb|SctySrs",
        others={"volume": "TtlTradgVol", "turnover": "TtlTrfVal"},
        rows={"SctySrs": _NSE_SHARES},
    ),
    Download(name="SDMX", date="TIME_PERIOD", close="OBS_VALUE", others={"name": "KEY|SERIES_KEY"}, sparse=True),
)


def download_with(headings: Collection[str]) -> Download | None:
    """The first download whose headings are all among these keys."""
    return next((each for each in DOWNLOADS if all(heading in headings for heading in each.known_by)), None)
