"""`decomp ui`: MLflow's web app, made to open on a table of the runs' figures."""

import json
import os
import socket
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from decomp.cli.display import warn
from decomp.core.errors import DecompError
from decomp.results.tracking.errors import StoreError, explained, without_password
from decomp.results.tracking.store import open_store, tracking_uri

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


def serve(port: int) -> None:
    client, experiment = open_store()
    uri, table = tracking_uri(), f"/#/experiments/{experiment}/runs"
    if uri.startswith(("http://", "https://")):
        try:
            with explained(uri):
                client.set_experiment_tag(experiment, "mlflow.sharedViewState.decomp", json.dumps(VIEW))
            table += "?viewStateShareKey=decomp"
        except StoreError as error:  # one may be allowed to read only
            warn([f"the table's columns were not set, as {error}."])
        print(
            f"MLFLOW_TRACKING_URI names a server, which has its own UI: open {without_password(uri).rstrip('/')}{table}"
        )
        return
    with _listen(port) as listener, suppress(KeyboardInterrupt):
        print(f"The runs are at http://127.0.0.1:{port}{table} (Ctrl-C ends it)", flush=True)
        _serve_app(uri, experiment, listener)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise DecompError(f"--port {port}: {os.strerror(error.errno or 0)}; name another port") from None


def _serve_app(uri: str, experiment: str, listener: socket.socket) -> None:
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

    try:
        import_module("mlflow.server.auth")
    except ImportError:  # MLflow would try it anew at each search, and other requests trip over a half-imported module
        sys.modules["mlflow.server.auth"] = None  # type: ignore[assignment]
    script = _SCRIPT.replace("EXPERIMENT", json.dumps(experiment)).replace("VIEW", json.dumps(VIEW))
    page = Path(server.app.static_folder, "index.html").read_text("utf-8").replace("</head>", f"{script}</head>")
    server.app.view_functions["serve"] = lambda: page
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
