"""How a file was read, for the user to check."""

from typing import TYPE_CHECKING, Self

from attrs import Factory, frozen
from indexledger.ledger.values.errors import counted

if TYPE_CHECKING:
    from indexledger.handlers.files.tables.dates import Dates
    from indexledger.handlers.files.tables.decimals import Decimals
    from indexledger.handlers.files.tables.tables import SheetTable


@frozen
class Reading:
    """How a file was read. `columns` maps each field to its heading, and `skipped` counts rows left out, by reason."""

    file: str
    layout: str
    form: str
    columns: dict[str, str]
    dates: str
    numbers: str
    rows_taken: int
    skipped: dict[str, int] = Factory(dict)

    @classmethod
    def of(
        cls, table: "SheetTable", layout: str, columns: dict[str, str], dates: "Dates", decimals: "Decimals", taken: int
    ) -> Self:
        sheet = table.sheet
        return cls(
            sheet.name,
            layout,
            sheet.form,
            columns,
            dates.description,
            decimals.description,
            taken,
            dict(+table.skipped),
        )

    def __str__(self) -> str:
        columns = ", ".join(
            field if field == heading else f"{field} = {heading}" for field, heading in self.columns.items()
        )
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.skipped.items())
        skipped = f"{sum(self.skipped.values()):,} skipped ({reasons})" if reasons else "none skipped"
        return (
            f"Read {self.file}: {self.layout} layout; {self.form}; columns {columns}; "
            f"dates {self.dates}; {self.numbers}; {counted(self.rows_taken, 'row')} taken, {skipped}"
        )
