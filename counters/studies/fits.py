"""Fitting a power law."""

from collections.abc import Sequence

import numpy as np

from counters.studies.tables import Row, Table


def exponents(table: Table, *, up_to: float, column: str = "theory") -> Table:
    """For each case, the power of b in a column, by least squares on the logarithms."""

    def fit(rows: Sequence[Row]) -> float:
        x, y = np.log([(row.x, getattr(row, column)) for row in rows if row.x and row.x <= up_to]).T
        return np.polyfit(x, y, 1)[0]

    fitted = (Row(case, None, **{column: fit(rows)}) for case, rows in table.cases.items())
    return Table(
        "exponents", f"the power of b in the {table.quantity}, fitted for b <= {up_to:g}", fitted
    )
