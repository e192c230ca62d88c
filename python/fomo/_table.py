"""Tables without a dependency on any library of data frames."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A longer table shows its first and last rows only.
_MOST_SHOWN_ROWS = 20


class Table(dict[str, NDArray[Any]]):
    """A dict of columns, which `pandas.DataFrame` and `polars.DataFrame` take. A column is also an attribute."""

    @classmethod
    def of_rows(cls, names: Sequence[str], rows: Sequence[Sequence[object]]) -> "Table":
        return cls({name: np.array([row[k] for row in rows]) for k, name in enumerate(names)})

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name in self:
            return self[name]
        raise AttributeError(f"there is no column {name!r}; the columns are {', '.join(self)}")

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        rows = self._shown_rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def _repr_html_(self) -> str:
        header, *rows = self._shown_rows()
        body = "".join(_html_row("td", row) for row in rows)
        return f"<table><thead>{_html_row('th', header)}</thead><tbody>{body}</tbody></table>"

    def _shown_rows(self) -> list[list[str]]:
        count = len(next(iter(self.values()), ()))
        half = _MOST_SHOWN_ROWS // 2
        shown = range(count) if count <= _MOST_SHOWN_ROWS else [*range(half), None, *range(count - half, count)]
        return [list(self), *(["…" if n is None else _cell(column[n]) for column in self.values()] for n in shown)]


def html_paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{html.escape(line)}</p>" for line in lines)


def _html_row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _cell(value: object) -> str:
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    return f"{value:.6g}" if isinstance(value, float) else str(value)
