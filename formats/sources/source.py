"""A source of tables, each of which has a title and is read only when it is asked for."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from agvshop.formats.notices import notice
from agvshop.formats.tables.screening import Screen
from agvshop.formats.tables.table import Table


@dataclass
class Source:
    readers: Mapping[str, Callable[[Screen], Table]]  # by title
    noun: str = "table"  # what messages call one of them
    hidden: Collection[str] = ()
    _read: dict[str, Table] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> "Source":
        return cls({"": lambda _: table})

    @property
    def titles(self) -> list[str]:
        return list(self.readers)

    def peek(self, title: str, screen: Screen = iter) -> Table:
        if title not in self._read:
            self._read[title] = self.readers[title](screen)
        return self._read[title]

    def take(self, title: str, screen: Screen = iter) -> Table:
        """A table that will be used, so that its notices are due."""
        table = self.peek(title, screen)
        for message in table.notices:
            notice(message)
        return table
