"""What the words of a heading say, whoever wrote the file."""

import re
import unicodedata

_REMARKS = re.compile(
    r"(remarks?|notes?|comments?|memo|opmerking(en)?|toelichting|remarques?|commentaires?|bemerkung(en)?|kommentare?)\d*"
)
_FLAGS = re.compile(r".*flags|obs(status|conf|com(ment)?)")
_SERIES_KEY = re.compile(r"(?:.*\()?((?:[A-Z0-9_]+\.){3,}[A-Z0-9_]+)\)?", re.DOTALL)
_ACTIONS = re.compile(r"div|(ex)?dividend.*|dps|splits?|distributions?|gains?|payouts?")
_FIGURES = re.compile(
    r"open(ing)?|high|low|bid|ask|vwap|average|prev(ious)?|adj(usted)?|vol(ume)?|turnover|trades|shares|"
    r"change|chg|pct|percent|returns?|yield|cap|marketcap|mcap|eps|earnings|revenue|pe|ratio|weight|factor|amount|"
    r"volatility|beta"
)
_FILLERS = frozenset(
    {"stock", "cash", "capital", "market", "daily", "total", "ex", "price", "close", "per", "share", "px"}
)


def key(heading: object) -> str:
    """A heading without its case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", str(heading).casefold()))


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def is_remark(heading: str) -> bool:
    return bool(_REMARKS.fullmatch(key(heading)) or _FLAGS.fullmatch(key(heading)))


def series_key(heading: object) -> str | None:
    """A statistical series' key, as in `EXR.D.USD.EUR.SP00.A`, alone or in brackets after its title."""
    match = _SERIES_KEY.fullmatch(str(heading))
    return match[1] if match else None


def names_action(text: str) -> bool:
    """Whether it speaks of dividends, splits or other payouts."""
    return any(map(_ACTIONS.fullmatch, words(text)))


def names_figure(text: str) -> bool:
    """Whether it speaks of any figure that is not a close."""
    return names_action(text) or "%" in text or any(map(_FIGURES.fullmatch, [key(text), *words(text)]))


def titles_figures(title: str) -> bool:
    """Whether a file's name or title is that of other figures than closes, as `ALFA dividend history` is."""
    said = [word for word in words(title) if word not in ("history", "historical", "data", "daily")]
    last = said[-1] if said else ""
    other = last in ("dividend", "dividends", "divs", "splits", "volume", "volumes", "turnover", "returns", "weights")
    return other and not {"close", "closes", "price", "prices", "after", "before", "ex", "with"}.intersection(said)


def is_figure(text: str) -> bool:
    """Whether it names such a figure and nothing more. `AEX Dividend Points` may well be an index."""
    rest = [word for word in words(text) if word not in _FILLERS]
    return bool(rest) and all(map(names_figure, rest)) and not {"yield", "return", "average"}.intersection(rest)
