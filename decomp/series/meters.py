"""Choose among the meters of a standard format's file."""

from collections.abc import Sequence

import pandas as pd

from decomp.series.keys import SeriesFile
from decomp.series.request import Undecided, as_yaml
from decomp.series.tables import Table


def chosen_meters(table: Table, columns: Sequence[int], spec: SeriesFile) -> Table:
    """Meters that follow one another form one series. Of those that run side by side, `where` must name some."""
    meters = table.cells(table.names.index("meter"))
    if len(set(meters)) == 1:
        return table
    read = sorted({meter for at in columns for meter, cell in zip(meters, table.cells(at), strict=True) if cell})
    if idle := sorted(set(meters) - set(read)):
        table.notes.append(f"left out meters that have no such readings: {', '.join(idle)}")
    table = table.keeping(row for row, meter in enumerate(meters) if meter in read or not read)
    counts = pd.Series(table.cells(table.names.index("start"))).value_counts()
    if len(read) < 2:
        return table
    if counts.max() == 1:
        table.notes.append(f"the meters {', '.join(read)} follow one another, and were joined")
    elif not any(table.names[table.find(name, "where")] == "meter" for name in spec.where):
        one, every = (f"`where: {{meter: {as_yaml(names)}}}`" for names in (read[:1], read))
        message = f"{table.path}: holds the meters {', '.join(read)}; pick one with {one}, or add them with {every}"
        raise Undecided(message, "where", read, "meter")
    elif counts.min() < len(read):
        table.sheet.warnings.append("the meters cover different periods, and each counts as zero outside its own")
    return table
