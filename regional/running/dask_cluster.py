"""Chooses where Dask tasks run: in this process, on local workers, or on a cluster that the user started."""

import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from regional.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_MOST_UNASKED = 8
# A local cluster has no dashboard, and what would feed one takes its time from the same cores.
_UNWATCHED = {"distributed.worker.profile.enabled": False, "distributed.admin.system-monitor.gil.enabled": False}


def local_workers() -> int | None:
    """How many processes to start for long work that names none; None on one core."""
    from dask.system import CPU_COUNT

    return min(CPU_COUNT, _MOST_UNASKED) if CPU_COUNT > 1 else None


@contextmanager
def dask_client(workers: int | None = None, scheduler: str | None = None) -> Iterator["Client | None"]:
    """A client of `workers` local processes or of the scheduler at this address; None when neither is given."""
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both")
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}; give 1 or more")
    if scheduler is not None:
        with _joined(scheduler) as client:
            yield client
    elif workers is not None:
        import dask
        from distributed import Client, LocalCluster

        # Mapped grids count as a worker's memory although the system can drop them, so Dask's limit would misfire.
        options = {"threads_per_worker": 1, "memory_limit": 0, "host": "127.0.0.1", "dashboard_address": None}
        with (
            dask.config.set(_UNWATCHED),
            LocalCluster(n_workers=workers, silence_logs=logging.ERROR, **options) as cluster,
            Client(cluster) as local,
        ):
            local.run(gc.set_threshold, *gc.get_threshold())
            yield local
    else:
        yield None


@contextmanager
def _joined(address: str) -> Iterator["Client"]:
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler` and give the address it prints"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(f"the scheduler at {address} has no workers; start `dask worker {address}`") from error
        yield client
