"""An answer of a web service that is one page of several, and so is not the whole record."""

from typing import Any

from fractile.errors import Ambiguous, InputError
from fractile.io.formats.json_text import dig, list_at, text_at
from fractile.messages import quoted

# The keys with which services point to the next page: Django, OData, SensorThings, ArcGIS, Stripe's
# convention and others. They are compared in lower case, without underscores.
_NEXT = {"next", "nextpage", "nextlink", "nexturl", "nextpagetoken", "nextcursor", "hasmore"}
_NEXT |= {"@odata.nextlink", "@iot.nextlink", "exceededtransferlimit"}
_HOLDERS = ("links", "_links", "meta", "metadata", "paging", "pagination", "properties")


def joined_pages(document: Any) -> Any:
    """Return one collection of GeoJSON for a list of its pages, or else the document itself."""
    pages = document if isinstance(document, list) else []
    if not pages or not all(isinstance(dig(each, "features"), list) for each in pages):
        return document
    links = [*_links(pages[0], "prev", "previous"), *_links(pages[-1], "next")]
    features = [feature for each in pages for feature in each["features"]]
    return {"features": features, "links": links, "numberMatched": pages[0].get("numberMatched")}


def sign_of_paging(document: Any, rows: int) -> str | None:
    """Return what shows that the document, which gave so many rows, has further pages."""
    if not isinstance(document, dict):
        return None
    for link in _links(document, "next", "prev", "previous"):
        return f"it has a `{link['rel']}` link, {quoted(text_at(link, 'href'), 200)}"
    matched = document.get("numberMatched")
    if isinstance(matched, int) and matched > rows:
        return f"it says that {matched:,} rows matched"
    for holder in (document, *map(document.get, _HOLDERS)):
        for key, value in holder.items() if isinstance(holder, dict) else ():
            if value and key.lower().replace("_", "") in _NEXT and not isinstance(value, list):
                return f"its `{key[:50]}` is {quoted(text_at(value, 'href') or str(value), 200)}"
    return None


def one_page(sign: str, rows: int, last_line: int) -> InputError:
    """Return the refusal of a file that may be one page of a record."""
    return Ambiguous(
        "file_cut_short",
        f"The file's {rows:,} rows seem to be one page of a longer answer: {sign}. Fetch the "
        "record with a larger limit, or join its pages. To use this part alone, set `last_row` to "
        f"{last_line}.",
        "last_row",
        [str(last_line)],
    )


def _links(document: Any, *relations: str) -> list[Any]:
    return [each for each in list_at(document, "links") if dig(each, "rel") in relations]
