"""The Airflow plugin: the report pages behind the UI's login, and a note on each run."""

from airflow.api_fastapi.core_api.security import requires_authenticated
from airflow.plugins_manager import AirflowPlugin

from pipeline.orchestration import deployment, notes
from pipeline.orchestration.pages import reports_app

_APP = reports_app(lambda: deployment.home() / "reports", requires_authenticated())


class CrrPlugin(AirflowPlugin):
    name = "crr"
    listeners = [notes]  # noqa: RUF012
    fastapi_apps = [{"name": "CRR reports", "app": _APP, "url_prefix": deployment.REPORTS_ROUTE}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        {"name": "Reports", "href": deployment.reports_url(), "url_route": "crr-reports", "nav_top_level": True}
    ]
