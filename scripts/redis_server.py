"""A throwaway server for the tests and the benchmark, run from the Redis that is installed."""

import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis

PROGRAM = shutil.which("redis-server")


class Server:
    """It listens on loopback only, and keeps its streams when it is stopped and started."""

    def __init__(self, folder: str) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port, self._folder = free.getsockname()[1], folder
        self.client = redis.Redis("127.0.0.1", self.port, decode_responses=True, protocol=2)

    def url(self, stream: str) -> str:
        return f"redis://127.0.0.1:{self.port}/0?stream={stream}"

    def start(self) -> None:
        settings = "--bind", "127.0.0.1", "--port", str(self.port), "--dir", self._folder, "--save", "86400 1"
        self._process = subprocess.Popen([str(PROGRAM), *settings], stdout=subprocess.DEVNULL)
        while self._process.poll() is None:
            with suppress(redis.ConnectionError):
                self.client.ping()
                return
            time.sleep(0.02)
        raise OSError("redis-server did not start")

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()


@contextmanager
def running() -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="redis") as folder:
        (server := Server(folder)).start()
        try:
            yield server
        finally:
            server.kill()
