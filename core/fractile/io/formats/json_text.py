"""From text to a JSON document, and safe ways into one whose layout is not yet known."""

import json
import re
from typing import Any

from fractile.errors import file_error
from fractile.io.formats.grid import check_size
from fractile.io.options import ReadLimits

Tabular = tuple[list[str] | None, list[list[Any]]]
"""The names of the columns, if they have any, and the rows."""

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[-\d"\[\]{]|null|NaN|true|false))')
_LEAD = re.compile(r"(?:\s*+(?:```|//)[^\n]*\n){1,20}")


def document_in(text: str, limits: ReadLimits) -> Any:
    """Return the parsed document, or None if the text is not JSON."""
    # R prints a vector after [1].
    if not _START.match(_bare(text)) or re.match(r"\s*\[\d+\] +\S", text):
        return None
    check_size(text.count(",") + text.count("[") + text.count("{"), 1, limits)
    return _parse(_bare(text))


def dig(node: Any, *path: str | int) -> Any:
    """Return what lies at the end of a path of keys and places, or None."""
    for step in path:
        if isinstance(step, str):
            node = node.get(step) if isinstance(node, dict) else None
        else:
            node = node[step] if isinstance(node, list) and step < len(node) else None
    return node


def list_at(node: Any, *path: str | int) -> list[Any]:
    return items if isinstance(items := dig(node, *path), list) else []


def text_at(node: Any, *path: str | int) -> str:
    leaf = dig(node, *path)
    return "" if leaf is None or isinstance(leaf, dict | list) else str(leaf)[:200]


def as_cell(cell: Any) -> Any:
    if isinstance(cell, list) and all(isinstance(item, str) for item in cell):
        return ",".join(cell)
    return "(nested)" if isinstance(cell, list | dict) else cell


def _bare(text: str) -> str:
    """Return the text without comments or a code fence around it, keeping its line numbers."""
    lead = _LEAD.match(text)
    if lead is None:
        return text
    return "\n" * lead[0].count("\n") + text[lead.end() :].rstrip().removesuffix("```")


def _parse(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            # One row a line. Commas in place of the line ends keep an error's line number.
            return json.loads("[" + re.sub(r"(?<=[}\]])(?=[ \t\r]*\n\s*[{\[])", ",", text) + "]")
    except json.JSONDecodeError as error:
        problem = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
    except RecursionError:
        problem = "it is nested too deeply"
    except ValueError:
        problem = "a number has too many digits"
    raise file_error("malformed_file", f"The file is not valid JSON: {problem}.")
