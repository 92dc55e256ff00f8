"""A report, parsed as a browser would."""

from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.rows, self._texts, self._open = set(), [], [], [], None
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs
        self._open = tag
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        self._texts.append((self._open, data))
        if self._open in ("td", "th"):
            self.rows[-1].append(data)

    def inside(self, tag):
        return [text for parent, text in self._texts if parent == tag]

    @property
    def title(self):
        return self.inside("h1")[0]

    @property
    def printed(self):
        """The text on paper, which lacks the command."""
        shown = (text for parent, text in self._texts if parent not in ("style", "pre"))
        return " ".join(" ".join(shown).split()).partition("To compute this again")[0]

    @property
    def text(self):
        return " ".join("".join(text for _, text in self._texts).split())
