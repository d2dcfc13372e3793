"""Reads written pages as a person would: by their headings."""

import json

from lxml import html


def words(element):
    return " ".join(element.text_content().split())


class Page:
    def __init__(self, path):
        self.path, self.root = path, html.fromstring(path.read_text(encoding="utf-8"))
        self.text = words(self.root.find(".//main"))
        self.figures = {words(term): words(term.getnext()[0]) for term in self.root.iter("dt")}

    def table(self, heading):
        """Its rows, footer included, by their first cell and then by column."""
        columns, *rows = ([words(cell) for cell in row] for row in self._section(heading).find(".//table").iter("tr"))
        return {row[0]: dict(zip(columns[1:], row[1:], strict=True)) for row in rows}

    def row(self, heading, name):
        return list(self.table(heading)[name].values())

    def column(self, heading, name):
        return {key: row[name] for key, row in self.table(heading).items()}

    def chart(self, heading):
        return json.loads(self._section(heading).find(".//script").text)

    def follow(self, text):
        return Page(self.linked(text))

    def linked(self, text):
        return self.path.parent / next(link for link in self.root.iter("a") if words(link) == text).get("href")

    def _section(self, heading):
        return next(each for each in self.root.iter("h2") if words(each).startswith(heading)).getparent()
