"""Sending joblib's work to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

import joblib

from uqdura.core.errors import InputError


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Within the block, runs go to the Dask scheduler at that address. None leaves them on this machine."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Install uqdura with its "dask" extra.') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check its address and port.") from None
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=600):
        yield
