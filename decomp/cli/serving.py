"""`decomp ui`."""

import os
import sys

from decomp.results.store import open_store, prepare_environment, tracking_uri


def serve(port: int) -> None:
    prepare_environment()
    uri = tracking_uri()
    if uri.startswith(("http://", "https://")):
        print(f"MLFLOW_TRACKING_URI names a server, which has its own UI: open {uri}")
        return
    _, experiment = open_store()
    print(
        f"The runs are at http://127.0.0.1:{port}/#/experiments/{experiment}/runs (Ctrl-C ends it)",
        flush=True,
    )
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")  # a viewer needs no job runners
    arguments = ["--backend-store-uri", uri, "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    os.execv(sys.executable, [sys.executable, "-m", "mlflow", "ui", *arguments])
