"""Keep results in MLflow and on disk. Neither may cost the user the answer."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from decomp.cli.display import print_json, warn
from decomp.results.folder import WriteError
from decomp.results.result import Result
from decomp.results.tracking.errors import StoreError
from decomp.results.tracking.runs import Tracker

PATIENCE_SECONDS = 120


def tracked(job: Callable[[Tracker], str]) -> str | None:
    """The id that `job` returns, or None and a warning if the store fails or hangs."""
    outcome: list[str | Exception] = []

    def work() -> None:
        try:
            outcome.append(job(Tracker()))
        except Exception as error:  # whatever goes wrong, the answer stands
            outcome.append(error)

    thread = threading.Thread(target=work, name="decomp-tracking", daemon=True)
    thread.start()
    try:
        thread.join(PATIENCE_SECONDS)
    except KeyboardInterrupt:
        outcome.append(InterruptedError("interrupted"))
    if outcome and isinstance(outcome[0], str):
        return outcome[0]
    if outcome and isinstance(outcome[0], StoreError):
        warn([f"the run was not logged to MLflow, as {outcome[0]}. --no-track runs without a store."])
        return None
    reason = str(outcome[0]).partition("\n")[0][:300] if outcome else f"no answer in {PATIENCE_SECONDS} s"
    warn([f"the run was not logged to MLflow ({reason}). Check MLFLOW_TRACKING_URI and the disk, or use --no-track."])
    return None


def track(results: Sequence[Result]) -> str | None:
    """Log the results, and return the top run's id."""
    run_id = tracked(lambda tracker: tracker.log_all(results))
    for result in results:
        result.run_id = run_id and result.run_id
    return run_id


@contextmanager
def writing_to(folder: Path | None, content: object, *, as_json: bool) -> Iterator[None]:
    """Print the JSON once the files are written, and also if that fails."""
    try:
        yield
    except KeyboardInterrupt:
        raise WriteError(f"{folder}: the result was not written (interrupted)") from None
    finally:
        if as_json:
            print_json(content)
