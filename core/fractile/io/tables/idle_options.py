"""Reading options that are sent, and can have no effect on this file."""

from fractile.errors import InputError
from fractile.io.options import EVERY_NUMBER, NO_COLUMN, ReadOptions
from fractile.io.reading import Reading
from fractile.records.inputs import check_limit_is_used

_OTHER_COLUMNS = ("time_column", "censoring_column", "count_column", "entry_column")


def refuse_idle_options(options: ReadOptions, reading: Reading) -> None:
    """Refuse an option that shows the user to expect another reading than the file has had.

    Those that say how something is spelled, such as `missing` and `day_first`, hold as well for a
    file that happens to have no such cell.
    """
    meta = reading.meta
    if options.sheet and "sheet" not in meta:
        raise _idle("sheet", "the file is no workbook")
    if options.member and "member" not in meta:
        raise _idle("member", "the file is no zip archive")
    if options.encoding and not meta["encoding"]:
        raise _idle("encoding", "the file states its own")
    if options.year_label and not reading.has_straddling_years:
        raise _idle("year_label", "no column of years has months that run over New Year")
    if EVERY_NUMBER in options.column:
        given = {name: [getattr(options, name) or NO_COLUMN] for name in _OTHER_COLUMNS}
        given |= {"series_column": options.series_columns, "flag_column": options.flag_columns}
        for name, columns in given.items():
            if any(each.lower() != NO_COLUMN for each in columns):
                raise _idle(name, "`*` takes every number as one plain sample")
        if len(options.column) > 1:
            raise _idle("column", "`*` takes every number, so it cannot stand beside a name")
    if options.censored_when and not meta["censoring_column"]:
        raise _idle("censored_when", "no `censoring_column` is read")
    if side := options.censoring_side:
        kinds = {kind for each in reading.records if each.bounds for kind in each.bounds.kinds}
        if kinds and side not in kinds:
            raise _idle("censoring_side", "the file's cells state another side")
        if not (kinds or meta["censoring_column"]):
            raise _idle("censoring_side", "no `censoring_column` says which values are censored")
    check_limit_is_used(reading.records, options.detection_limit)


def _idle(option: str, reason: str) -> InputError:
    message = f"`{option}` can have no effect, since {reason}. Leave it out, or check the file."
    return InputError("unused_option", message, option)
