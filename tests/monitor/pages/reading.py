"""Reads a page as a person would: its text, its links and its forms."""

from html.parser import HTMLParser

_INLINE = {"span", "code", "b", "bdi", "a"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self._attributes, self._words = html, [], [], []
        self._skipping = False
        self.feed(html)
        self.text = " ".join("".join(self._words).split())

    def values(self, attribute):
        return [value for name, value in self._attributes if name == attribute]

    def monitor_links(self):
        return [link for link in self.values("href") if link.startswith("/monitors/")]

    def target(self, kind):
        """Where the first form of this kind posts to."""
        return next(action for action in self.values("action") if action.endswith(f"/{kind}"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self._attributes += attrs
        self._skipping = tag in ("script", "style")
        self._words.append("" if tag in _INLINE else " ")

    def handle_endtag(self, tag):
        self._skipping = False
        self._words.append("" if tag in _INLINE else " ")

    def handle_data(self, data):
        if not self._skipping:
            self._words.append(data)
