"""The pages inside Airflow's UI: the home's `reports/` folder, and a list of a DAG's runs by month or day."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from fastapi import Depends, FastAPI, HTTPException
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse, Response

from pipeline.periods import is_month

# The pages hold holders' money and change at each resettlement, so no cache may keep them.
_HEADERS = {"Cache-Control": "private, no-store", "X-Content-Type-Options": "nosniff"}
_MONTHS = """<!doctype html><html lang="en"><meta charset="utf-8"><title>CRR reports</title>
<link rel="icon" href="data:,"><body style="font: 16px/1.7 system-ui; margin: 2rem; color: #222; background: #fff">
<h1>CRR reports</h1>{}</body></html>"""
_NO_MONTHS = "<p>There are none yet. A month gets its pages when it closes, or from <code>crr report MONTH</code>.</p>"


def pages_app(reports: Callable[[], Path], login: Callable[..., None]) -> FastAPI:
    """`login` is a dependency that raises unless the request is signed in."""
    app = FastAPI(dependencies=[Depends(login)], openapi_url=None)

    @app.get("/runs")
    def runs() -> Response:
        return FileResponse(Path(__file__).with_name("runs.html"))

    @app.get("/reports/{name:path}")
    def report(name: str) -> Response:
        root = reports().resolve()
        if found := _file(root, name):
            return FileResponse(found, headers=_HEADERS)
        if index := _file(root, str(Path(name, "index.html"))):
            if name and not name.endswith("/"):
                return RedirectResponse(f"./{quote(Path(name).name)}/")
            return FileResponse(index, headers=_HEADERS)
        if not name:
            return HTMLResponse(_months(root), headers=_HEADERS)
        raise HTTPException(404, "There is no such report.")

    return app


def _file(root: Path, name: str) -> Path | None:
    """Links are followed before the test, so neither they nor `..` lead outside. Hidden names are work in progress."""
    try:
        path = (root / name).resolve(strict=True)
        hidden = any(part.startswith(".") for part in path.relative_to(root).parts)
    except (OSError, RuntimeError, ValueError):
        return None
    return path if path.is_file() and not hidden else None


def _months(root: Path) -> str:
    months = sorted((page.parent.name for page in root.glob("*/index.html")), reverse=True)
    items = "".join(f'<li><a href="{month}/index.html">{month}</a></li>' for month in months if is_month(month))
    return _MONTHS.format(f"<ul>{items}</ul>" if items else _NO_MONTHS)
