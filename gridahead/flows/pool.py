"""Workers for a study's tasks: this machine's cores, or a Dask cluster."""

import gc
import importlib
import importlib.util
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import contextmanager

from joblib.externals.loky import ProcessPoolExecutor, cpu_count

from gridahead.common.errors import GridaheadError, InputError
from gridahead.common.own_process import claim_process

MOST_WORKERS = 256
WORKER_DIED = "A worker died. Check the machine's memory, or give fewer --workers."


def check_workers(dask: str | None, workers: int | None) -> None:
    if workers is not None and (dask or not 1 <= workers <= MOST_WORKERS):
        raise InputError(
            f"--workers counts local processes. Choose from 1 to {MOST_WORKERS}, and leave it out with --dask."
        )
    if dask is not None and not dask.strip():
        raise InputError("--dask is empty. Write it like tcp://10.0.0.5:8786, or leave it out.")
    if dask is not None and importlib.util.find_spec("distributed") is None:
        raise GridaheadError("--dask needs Dask. Install it beside gridahead with: pip install prefect-dask")


@contextmanager
def worker_pool(dask: str | None, workers: int | None, most: int, module: str) -> Iterator[Executor]:
    """`most` is how many tasks can run at once. Local workers load `module` while the caller prepares their tasks."""
    count = min(workers or cpu_count(), most)
    with _cluster(dask) if dask is not None else _thread() if count == 1 else _processes(count, module) as pool:
        yield pool


@contextmanager
def _thread() -> Iterator[Executor]:
    pool = ThreadPoolExecutor(1)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _processes(count: int, module: str) -> Iterator[Executor]:
    """loky starts each afresh, since a fork after LightGBM hangs, and does not run the caller's script again."""
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=(os.getpid(), module), env=one_thread)
    try:
        pool.submit(int)  # the first task starts them all
        yield pool
    except BrokenExecutor as error:
        raise GridaheadError(WORKER_DIED) from error
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(parent: int, module: str) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends its workers
    threading.Thread(target=end_with_parent, daemon=True).start()
    claim_process()
    importlib.import_module(module)
    gc.freeze()  # searching the libraries' objects for garbage would slow every task


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    from distributed import KilledWorker

    from gridahead.flows.orchestration.dask_client import dask_client

    with dask_client(address) as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # each task's data is new, and is used once
        try:
            yield client.get_executor(pure=False)
        except KilledWorker as error:
            raise GridaheadError("Every Dask worker that ran a task died. Check the workers' memory.") from error
