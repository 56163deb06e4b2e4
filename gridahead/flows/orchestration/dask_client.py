"""The connection to a Dask scheduler."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distributed import Client

from gridahead.common.errors import GridaheadError, InputError

CONNECT_SECONDS = 30
WORKER_SECONDS = 300


@contextmanager
def dask_client(scheduler: Any) -> Iterator[Any]:
    """Once it has a worker. `scheduler` is an address, or a local cluster."""
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(f'--dask: "{scheduler}" is not an address. Write it like tcp://10.0.0.5:8786.') from None
    except OSError as error:
        raise GridaheadError(f"No Dask scheduler answers at {scheduler}. Start it, or leave --dask out.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise GridaheadError(f"The Dask scheduler has had no worker for {WORKER_SECONDS} s. Start one.") from None
        yield client
