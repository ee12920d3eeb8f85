"""Reading a report without a browser."""

import json
import re
from html import unescape
from pathlib import Path


def _plain(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


class Report:
    """`parts` has what each figure draws, and each table's rows, by id."""

    def __init__(self, path):
        self.path, page = Path(str(path)), Path(str(path)).read_text(encoding="utf-8")
        self.html, _, scripts = page[page.index("<body>") :].partition("<script")
        self.text, self.top = _plain(self.html), _plain(self.html.partition("<nav")[0])
        self.parts = json.loads(scripts[scripts.index(">") + 1 : scripts.index("</script>")])["parts"]

    def table(self, name):
        headings, *rows = self.parts[name]["rows"]
        return [dict(zip(headings, row, strict=True)) for row in rows]


def words_of(path):
    return Report(path).text
