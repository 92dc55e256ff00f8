"""A multipart form to its file and its fields, in memory."""

from dataclasses import dataclass, field

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from fractile.errors import InputError
from fractile_service.http.problems import Problem

_MAX_PARTS = 2_000
_MAX_FIELD_BYTES = 2**20


@dataclass
class _Part:
    name: str = ""
    pieces: list[bytes] = field(default_factory=list)


class _Collector:
    """The parser's callbacks."""

    def __init__(self) -> None:
        self.parts: list[_Part] = []
        self.header = b""
        self.ended = False

    def begin_part(self) -> None:
        if len(self.parts) >= _MAX_PARTS:
            raise InputError("too_many_fields", f"A form has at most {_MAX_PARTS:,} fields.")
        self.parts.append(_Part())

    def add_header(self, data: bytes, start: int, end: int) -> None:
        self.header += data[start:end]

    def end_header(self) -> None:
        header, self.header = self.header, b""
        if header.lower().startswith(b"content-disposition"):
            _, options = parse_options_header(header[len(b"content-disposition") :])
            self.parts[-1].name = options.get(b"name", b"").decode(errors="replace")

    def add_data(self, data: bytes, start: int, end: int) -> None:
        self.parts[-1].pieces.append(data[start:end])

    def end(self) -> None:
        self.ended = True


def is_form(content_type: str) -> bool:
    return content_type.lower().startswith("multipart/form-data")


def parse(content_type: str, body: bytes) -> tuple[bytes, list[tuple[str, str]]]:
    """The bytes of the part named `file`, and the other parts as text."""
    parts = [(part.name, b"".join(part.pieces)) for part in _split(content_type, body)]
    files = [data for name, data in parts if name == "file"]
    if len(files) != 1:
        code = "too_many_files" if files else "missing_file"
        raise InputError(code, "Send one `file`, as in `curl -F file=@peaks.csv`.", "file")
    fields = [(name, data) for name, data in parts if name != "file"]
    if sum(len(data) for _, data in fields) > _MAX_FIELD_BYTES:
        raise InputError("too_many_fields", "The fields beside `file` may hold 1 MiB in all.")
    return files[0], [(name, data.decode(errors="replace")) for name, data in fields]


def _split(content_type: str, body: bytes) -> list[_Part]:
    found = _Collector()
    try:
        parser = MultipartParser(
            parse_options_header(content_type)[1][b"boundary"],
            {
                "on_part_begin": found.begin_part,
                "on_header_field": found.add_header,
                "on_header_value": found.add_header,
                "on_header_end": found.end_header,
                "on_part_data": found.add_data,
                "on_end": found.end,
            },
        )
        parser.write(body)
    except InputError:
        raise
    except (KeyError, ValueError, FormParserError):
        found.ended = False
    if not found.ended:
        raise Problem(
            400,
            "invalid_form",
            "The multipart form is malformed or cut short. Let the client write the "
            "Content-Type header, which must name the boundary.",
        )
    return found.parts
