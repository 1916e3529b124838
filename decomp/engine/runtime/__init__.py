"""What a running method works with: its clock, bounds, solvers, workers and checkpoints."""

from decomp.engine.runtime.bounds import Incumbent, NoOptimum
from decomp.engine.runtime.checkpoint import CheckpointFile, State
from decomp.engine.runtime.clock import Stopped
from decomp.engine.runtime.progress import Callback, Progress
from decomp.engine.runtime.search import Search
from decomp.engine.runtime.solvers import Solvers
from decomp.engine.runtime.supervisor import solve_checked, value_of
from decomp.engine.runtime.workers import Threads, WorkerPool, start_workers
