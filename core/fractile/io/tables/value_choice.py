"""Which column holds the values, where the user has not said."""

from fractile.arrays import Ints
from fractile.errors import Ambiguous, InputError
from fractile.io import vocabulary as words
from fractile.io.options import EVERY_NUMBER
from fractile.io.reading import Reading
from fractile.io.tables.columns import MAX_CHOICES, combinations
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import FileTable
from fractile.messages import names, quoted


def value_column(
    table: FileTable,
    free: list[ColumnSummary],
    stations: list[ColumnSummary],
    dated: bool,
    reading: Reading,
) -> ColumnSummary:
    numeric = [each for each in free if each.is_numeric and not is_label(each)]
    groups: Ints | None = combinations(stations) if stations else None
    plausible = numeric
    if len(numeric) > 1:
        plausible = [
            each
            for each in numeric
            if each.named(words.VALUE) or not (each.is_rank() or each.is_constant(groups))
        ] or numeric
    if len(plausible) > 1:
        raise _several(plausible, headed=any(table.names), dated=dated)
    if not plausible:
        raise _none(table, free)
    chosen = plausible[0]
    # The column that was meant may be there, but unreadable.
    rivals = [each for each in free if each.named(words.VALUE) and not each.is_numeric]
    rivals = [] if chosen.named(words.VALUE) and not any(r.filled for r in rivals) else rivals
    rivals = [each for each in rivals if not (each.named(words.FLAG) or is_label(each))]
    if not chosen.named(words.VALUE):
        rivals += [each for each in numeric if each is not chosen]
    if rivals:
        sentence = (
            f"Values are read from column {quoted(chosen.label)}. Passed over as counting the "
            f"rows, constant or without numbers: {names([each.label for each in rivals])}."
        )
        reading.advise("column_chosen", sentence, "Set `column` to choose.", "column")
    return chosen


def is_label(each: ColumnSummary) -> bool:
    if each.named(words.FLAG) or each.named(words.COORDINATE) or each.name.endswith("rank"):
        return True
    named = each.named(words.IDENTIFIER) or each.named(words.STATION)
    if each.name in ("number", "num", "obs", "observation", "sample", "index"):
        return each.is_rank()
    return named and (not each.is_numeric or each.is_whole)


def _several(plausible: list[ColumnSummary], *, headed: bool, dated: bool) -> Ambiguous:
    choices = [each.label for each in plausible[:MAX_CHOICES]]
    message = f"Several columns could hold the values: {names(choices)}. Set `column` to one"
    if headed or dated:
        message += ", or repeat it for a series each."
    else:
        message += ", or to `*` if all the numbers are one sample."
        choices.append(EVERY_NUMBER)
    return Ambiguous("ambiguous_column", message, "column", choices)


def _none(table: FileTable, free: list[ColumnSummary]) -> InputError:
    unfilled = [each for each in free if not each.is_numeric and not is_label(each)]
    if empty := [each for each in unfilled if each.named(words.VALUE) or not each.filled]:
        message = (
            f"The file has no values: no cell of column {quoted(empty[-1].label)} is a number."
        )
        return InputError("no_values", message, "file")
    usable = [
        label
        for label, column in zip(table.labels, table.columns, strict=True)
        if column.numeric.any()
    ]
    hint = f" {names(usable)}: times or labels. Set `column` to one only if it holds the values."
    return InputError(
        "no_values", "The table has no column of values." + (hint if usable else ""), "column"
    )
