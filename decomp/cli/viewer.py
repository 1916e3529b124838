"""MLflow's web app, made to open on a table of the runs' figures."""

import json
import os
import socket
import sys
import warnings
from importlib import import_module
from pathlib import Path

_FIGURES = {
    "metrics.`seconds`": 95,
    "metrics.`gap`": 175,  # a narrower column would cut off an exponent
    "metrics.`power_capacity`": 125,
    "metrics.`energy_capacity`": 130,
    "metrics.`objective`": 100,
    "metrics.`speed_up`": 95,
    "tags.`speed_up_kind`": 125,
}
_WIDTHS = {"attributes.`Run Name`": 290, **_FIGURES, "runDateAndNestInfo": 150, "duration": 90}
VIEW = {
    "selectedColumns": list(_FIGURES),
    "columnOrder": list(_WIDTHS),
    "columnWidths": _WIDTHS,
    # In its usual order MLflow folds child runs away. In this one they are listed below their parent.
    "orderByKey": "attributes.end_time",
    "orderByAsc": False,
}
"""The state of MLflow's table of runs."""

# MLflow keeps that state in the browser. It is set once, so that a user's later changes stand.
_SCRIPT = """<script>
  const key = `MLflowLocalStorage-1.1-ExperimentPage-${JSON.stringify([EXPERIMENT])}-ReactComponentState`;
  const mark = `decomp.view.${EXPERIMENT}`;
  if (!localStorage.getItem(mark) || !localStorage.getItem(key)) {
    localStorage.setItem(key, JSON.stringify({...JSON.parse(localStorage.getItem(key)), ...VIEW}));
    // The assistant's panel would cover the figures.
    localStorage.setItem("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1", "true");
    localStorage.setItem("mlflow.assistant.panelOpen_v1", "false");
    localStorage.setItem("mlflow.workflowType_v1", '"machine_learning"');
    localStorage.setItem(mark, "set");
  }
  if (!location.hash) location.replace(`#/experiments/${EXPERIMENT}/runs`);
</script>"""


def serve_app(uri: str, experiment: str, listener: socket.socket) -> None:
    """Serve what `mlflow ui` serves, until Ctrl-C. That command has no way to add a script to its page."""
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")  # a viewer needs no job runners
    import uvicorn  # before MLflow's server, which guards against foreign hosts only if it finds this imported
    from mlflow import server

    os.environ[server.BACKEND_STORE_URI_ENV_VAR] = uri
    os.environ[server.SERVE_ARTIFACTS_ENV_VAR] = "true"
    os.environ[server.ARTIFACT_ROOT_ENV_VAR] = "mlflow-artifacts:/"
    os.environ[server.ARTIFACTS_DESTINATION_ENV_VAR] = "./mlartifacts"
    warnings.filterwarnings("ignore", module="mlflow")  # its own deprecations
    from mlflow.server.fastapi_app import app

    _settle_optional_import("mlflow.server.auth")
    script = _SCRIPT.replace("EXPERIMENT", json.dumps(experiment)).replace("VIEW", json.dumps(VIEW))
    page = Path(server.app.static_folder, "index.html").read_text("utf-8").replace("</head>", f"{script}</head>")
    server.app.view_functions["serve"] = lambda: page
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])


def _settle_optional_import(module: str) -> None:
    """MLflow tries it anew at each search, and other requests then trip over the half-imported module."""
    try:
        import_module(module)
    except ImportError:
        sys.modules[module] = None  # type: ignore[assignment]
