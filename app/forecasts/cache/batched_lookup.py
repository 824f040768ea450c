"""Looks keys up in PostgreSQL from the event loop, for many requests in one round trip.

It speaks libpq: psycopg's cursors cost several times as much, and are slow to give up on a
server that hangs.
"""

import asyncio
from collections.abc import Iterable

import psycopg
from psycopg.pq import ExecStatus
from psycopg.pq.abc import PGresult

_TIMEOUT_SECONDS = 1


class BatchedLookup:
    """`query` selects a key and its text, for each key in the array `$1`."""

    def __init__(self, connection: psycopg.Connection, query: str) -> None:
        self._connection = connection
        self._waiting: list[tuple[str, asyncio.Future[str | None]]] = []
        self._sender: asyncio.Task[None] | None = None
        self.is_open = True
        try:
            connection.autocommit = True
            # Or the statement would be planned each time, which takes longer than running it.
            connection.execute("SET plan_cache_mode = force_generic_plan")
            connection.execute(f"PREPARE look_up (text[]) AS {query}".encode())
        except psycopg.Error:
            self.close()

    async def look_up(self, key: str) -> str | None:
        answer: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((key, answer))
        self._sender = self._sender or asyncio.create_task(self._send_batches())
        return await answer

    def close(self) -> None:
        self.is_open = False
        self._connection.close()

    async def _send_batches(self) -> None:
        """One query serves all who waited before it was sent, and nobody who came later."""
        while self._waiting:
            batch, self._waiting = self._waiting, []
            try:
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    found = await self._query({key for key, _ in batch})
            except (psycopg.Error, OSError):
                found = {}
                self.close()
            for key, answer in batch:
                if not answer.done():
                    text = found.get(key.encode())
                    answer.set_result(text.decode() if text else None)
        self._sender = None

    async def _query(self, keys: Iterable[str]) -> dict[bytes | None, bytes | None]:
        connection = self._connection.pgconn
        # A server that shut down sent a last message, then closed. A write would only reset the
        # socket, which uvloop does not report to a reader.
        connection.consume_input()
        connection.consume_input()
        connection.send_query_prepared(b"look_up", [f"{{{','.join(keys)}}}".encode()])
        while connection.flush():
            await asyncio.sleep(0)
        match await self._results():
            case [table] if table.status == ExecStatus.TUPLES_OK:
                rows = range(table.ntuples)
                return {table.get_value(i, 0): table.get_value(i, 1) for i in rows}
        raise psycopg.OperationalError

    async def _results(self) -> list[PGresult]:
        connection, results = self._connection.pgconn, list[PGresult]()
        loop, readable, socket = asyncio.get_running_loop(), asyncio.Event(), connection.socket
        loop.add_reader(socket, readable.set)
        try:
            while True:
                while connection.is_busy():
                    await readable.wait()
                    readable.clear()
                    connection.consume_input()
                if (result := connection.get_result()) is None:
                    return results
                results.append(result)
        finally:
            loop.remove_reader(socket)
