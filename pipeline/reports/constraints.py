"""The month's constraints: a ranking, and a page for each."""


from pipeline.reports.books import Books, Row, grouped
from pipeline.reports.names import constraint_name, file_stem

KEY = ("element", "contingency")


def ranking(books: Books) -> list[Row]:
    """Every constraint that bound, the deepest shortfall first, with its gap by cause."""
    causes = grouped(books.rows("causes"), *KEY)
    constraints = books.rows("constraints")
    for row in constraints:
        key = row["element"], row["contingency"]
        own = causes.get(key, [])
        row["key"], row["name"], row["page"] = key, constraint_name(*key), f"constraints/{file_stem(*key)}.html"
        row["causes"] = {cause["cause"]: round(cause["gap_usd"], 2) for cause in own}
        row["main_cause"] = own[0]["cause"] if own else None
    return constraints
