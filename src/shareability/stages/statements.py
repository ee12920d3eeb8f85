"""Just enough reading of Spark SQL to lend a statement some tables, with no temporary view of their names."""

import re
from collections.abc import Iterable

_NOT_CODE = re.compile(r"""--[^\n]*|/\*.*?\*/|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|(`[^`]*`)""", re.S)
_WRAPS_A_QUERY = re.compile(r"\s*(explain|create|replace|cache|desc|describe|declare|set)\b")
_QUERY = re.compile(r"(?:\(\s*)*(?<![\w`.])(?:select|with|from)\b|(?<=\bas)\s+table\b")
_TAKES_TABLES = re.compile(r"\s*(?:\(|(?:select|with|from|table|values|insert|merge|update|delete)\b)")
_SUBJECT = re.compile(
    r"\s*(?:desc(?:ribe)?\s+(?:table\s+)?(?:extended\s+|formatted\s+)?|show\s+columns\s+(?:in|from)\s+)"
    r"`?(\w+)`?(?![\w.])"
)
_TEMPORARY_VIEW = re.compile(r"\s*create\s+(or\s+replace\s+)?temp(?:orary)?\s+view\s+(\w+|`[^`]*`)\s+as\b")


class Statement:
    def __init__(self, text: str) -> None:
        self.text = text
        # In lower case, with comments and strings blanked, and everything at its place in `text`.
        blanked = _NOT_CODE.sub(lambda found: found[1] or " " * len(found[0]), text)
        self._code = re.sub("[A-Z]+", lambda found: found[0].lower(), blanked)
        self.words = set(re.findall(r"\w+", text.lower()))

    @property
    def lists_tables(self) -> bool:
        return bool(re.match(r"\s*show\s+(tables|views)\b", self._code))

    @property
    def subject(self) -> str | None:
        """The table that DESCRIBE or SHOW COLUMNS asks about."""
        found = _SUBJECT.match(self._code)
        return found[1] if found else None

    def temporary_view(self) -> tuple[str, str, bool] | None:
        """The name and query of CREATE TEMPORARY VIEW, and whether it may replace one."""
        found = _TEMPORARY_VIEW.match(self._code)
        return (self.text[slice(*found.span(2))], self.text[found.end() :], bool(found[1])) if found else None

    def with_tables(self, names: Iterable[str]) -> str | None:
        """A template for `spark.sql` whose query begins WITH each name; None if there is no query."""
        query = (_QUERY.search if _WRAPS_A_QUERY.match(self._code) else _TAKES_TABLES.match)(self._code)
        if query is None:
            return None
        ending = re.search(r";[\s;]*$", self._code)
        parts = self.text[: query.start()], self.text[query.start() : ending.start() if ending else None]
        head, body = (part.replace("{", "{{").replace("}", "}}") for part in parts)
        if query[0].strip() == "with":
            body = f"({body}\n)"
        tables = ", ".join(f"{name} AS (TABLE {{{name}}})" for name in names)
        return f"{head} WITH {tables}\n{body}"
