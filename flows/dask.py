"""Fanning batches out to a Dask cluster, as Prefect tasks."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from typing import Any, TypeVar
from urllib.parse import urlsplit

import cloudpickle
import distributed
from distributed.client import ClosedClientError
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.settings import get_current_settings
from prefect_dask import DaskTaskRunner

from flows.runtime.environment import LOOPBACK
from pipeline.common.cache_keys import source_digest
from pipeline.common.errors import SparenormsError, TransientError
from pipeline.common.parallel import Mapper, in_order

T = TypeVar("T")
R = TypeVar("R")


def _program() -> str:
    """The version number alone would not tell apart two checkouts between releases."""
    return f"{version('sparenorms')} (source {source_digest()})"


class Sealed:
    """A value as bytes, which Prefect and Dask neither search, hash nor show."""

    def __init__(self, value: object) -> None:
        self._content = cloudpickle.dumps(value)
        self._version = _program()

    def open(self) -> Any:
        if (here := _program()) != self._version:
            raise SparenormsError(f"A Dask worker has sparenorms {here}, but the run has {self._version}")
        return pickle.loads(self._content)


def apply_sealed(call: Sealed) -> Sealed:
    function, item = call.open()
    return Sealed(function(item))


_batch = task(name="batch", cache_policy=NO_CACHE, persist_result=False)(apply_sealed)


@contextmanager
def dask_mapper(address: str, timeout: float) -> Iterator[Mapper]:
    """Give a mapper that connects when it is first used. Dask gives a lost worker's batches to another."""
    with ExitStack() as stack:

        @cache
        def connect() -> DaskTaskRunner:
            runner = DaskTaskRunner(address=address, client_kwargs={"timeout": timeout}).__enter__()
            stack.callback(_leave, runner)
            try:
                _ = runner.client
            except ValueError as error:
                raise SparenormsError(f"'{address}' is no Dask address, such as tcp://host:8786: {error}") from None
            return runner

        def mapper(function: Callable[[T], R], items: Iterable[T], /) -> Iterator[R]:
            with _plain_errors(address):
                runner = connect()
                threads = _threads(runner.client, address, timeout)

            def submit(item: T) -> Callable[[], R]:
                call = Sealed((function, item))
                with _plain_errors(address):
                    if _workers_reach_prefect(address):
                        future = runner.submit(_batch, {"call": call}).wrapped_future
                    else:
                        future = runner.client.submit(apply_sealed, call, pure=False)
                return lambda: _result(future, address, timeout)

            yield from in_order(submit, items, threads)

        yield mapper


def _leave(runner: DaskTaskRunner) -> None:
    with suppress(OSError):  # a scheduler that has gone away must not hide how the stage ended
        runner.__exit__(None, None, None)


def _workers_reach_prefect(address: str) -> bool:
    """Workers on other machines cannot report their tasks to a Prefect server on our loopback."""

    def on_loopback(url: str) -> bool:
        return urlsplit(url if "://" in url else f"//{url}").hostname in (LOOPBACK, "localhost", "::1")

    return on_loopback(address) or not on_loopback(get_current_settings().api.url or "")


def _threads(client: distributed.Client, address: str, timeout: float) -> int:
    try:
        client.wait_for_workers(1, timeout)
    except TimeoutError:
        raise TransientError(f"The Dask scheduler at {address} has no workers") from None
    return max(1, sum(client.nthreads().values()))


def _result(future: distributed.Future, address: str, timeout: float) -> Any:
    with _plain_errors(address):
        while not future.done():
            try:
                future.exception(timeout)
            except TimeoutError:
                _threads(future.client, address, timeout)  # a batch may take long, but not without workers
        answer = future.result()
    return (answer.result() if isinstance(answer, State) else answer).open()


@contextmanager
def _plain_errors(address: str) -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        raise TransientError("Several Dask workers died on one batch, perhaps for lack of memory") from None
    except (OSError, CancelledError, ClosedClientError):
        raise TransientError(f"The Dask scheduler at {address} does not answer") from None
