"""`decomp ui`."""

import json
import os
import socket
from contextlib import suppress

from decomp.cli.display import warn
from decomp.cli.viewer import VIEW, serve_app
from decomp.core.errors import DecompError
from decomp.results.tracking.errors import StoreError, explained, without_password
from decomp.results.tracking.store import open_store, tracking_uri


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
        serve_app(uri, experiment, listener)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise DecompError(f"--port {port}: {os.strerror(error.errno or 0)}; name another port") from None
