"""Exchanges and countries by the names that files give them."""

import re

from indexledger.handlers.files.market_data.downloads import keys
from indexledger.handlers.files.tables.headings import key, words

MARKET_HEADINGS = keys(
    "exchange|market|mic|venue|exchange code|exchange name|primary exchange|listing exchange|stock exchange|"
    "market identifier code|beurs|Börse|bourse|marché"
)
# A country, its names, the MICs of its markets, and words for those.
_MARKETS = (
    ("NL", "netherlands", "XAMS TNLA", "amsterdam ams"),
    ("FR", "france", "XPAR ALXP XMLI", "paris par epa"),
    ("BE", "belgium", "XBRU ALXB MLXB", "brussels bruxelles"),
    ("PT", "portugal", "XLIS ALXL ENXL", "lisbon lisboa"),
    ("IE", "ireland", "XDUB XMSM XESM", "dublin irish"),
    ("IT", "italy", "XMIL MTAA EXGM", "milan milano italiana"),
    ("NO", "norway", "XOSL XOAS MERK", "oslo"),
    ("LU", "luxembourg", "XLUX", "luxembourg"),
    ("DE", "germany", "XETR XFRA", "xetra frankfurt deutsche"),
    ("ES", "spain", "XMAD BMEX XMCE", "madrid bme"),
    ("CH", "switzerland", "XSWX XVTX", "swiss six zurich"),
    ("AT", "austria", "XWBO", "vienna wiener wien"),
    ("SE", "sweden", "XSTO", "stockholm"),
    ("DK", "denmark", "XCSE", "copenhagen"),
    ("FI", "finland", "XHEL", "helsinki"),
    ("PL", "poland", "XWAR", "warsaw"),
    ("GB", "unitedkingdom uk", "XLON AIMX", "london lse"),
    ("CA", "canada", "XTSE XTSX", "toronto tsx"),
    ("JP", "japan", "XTKS XJPX", "tokyo"),
    ("HK", "hongkong", "XHKG", "hong hkex"),
    ("AU", "australia", "XASX", "asx australian"),
    ("IN", "india", "XNSE XBOM", "india nse bse bombay"),
    ("ZA", "southafrica", "XJSE", "johannesburg jse"),
    ("RU", "russia", "MISX XMOS", "moscow moex"),
    ("US", "unitedstates usa", "XNYS XNAS XASE ARCX BATS XNGS XNMS XNCM", "york nyse nasdaq amex arca cboe nyq nms"),
)
_FAMILIES = {"euronext": "NL FR BE PT IE IT NO", "nordic": "SE DK FI", "omx": "SE DK FI"}


def markets_named(text: str) -> set[str]:
    """The MICs that an exchange's name or code can mean, with the others of the same place. Empty if it is unknown."""
    said = set(words(text))
    places = {code for code, _, mics, names in _MARKETS if text.upper() in mics.split() or said & set(names.split())}
    families = {code for name in said & _FAMILIES.keys() for code in _FAMILIES[name].split()}
    places = places - {"US"} or families or places  # NYSE and Nasdaq lend their names to markets elsewhere
    found = {mic for code, _, mics, _ in _MARKETS if code in places for mic in mics.split()}
    return found or set(re.findall("^X[A-Z]{3}$", text))


def countries_of(markets: set[str]) -> set[str]:
    return {code for code, _, mics, _ in _MARKETS if markets.intersection(mics.split())}


def country_named(text: str) -> str | None:
    named = (code for code, names, *_ in _MARKETS if key(text) in names.split())
    return next(named, text if re.fullmatch("[A-Z]{2}", text) else None)
