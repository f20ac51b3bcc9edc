"""A made-up MT564, for the scripts that need one."""

from datetime import date

ISIN = "NL0088000011"


def dividend_notice(reference: str, ex_date: date) -> str:
    sequences = {
        "GENL": [
            f"20C::CORP//{reference}",
            f"20C::SEME//{reference}",
            "23G:NEWM",
            "22F::CAEV//DVCA",
            "25D::PROC//COMP",
        ],
        "USECU": [f"35B:ISIN {ISIN}"],
        "CADETL": [f"98A::XDTE//{ex_date:%Y%m%d}"],
        "CAOPTN": ["22F::CAOP//CASH", f"92F::GRSS//EUR0,{ex_date:%m%d}"],
    }
    fields = (field for name, own in sequences.items() for field in (f"16R:{name}", *own, f"16S:{name}"))
    return "{1:F01MADENL20AXXX0000000000}{2:I564MADENL30XXXXN}{4:\n" + "".join(f":{field}\n" for field in fields) + "-}"
