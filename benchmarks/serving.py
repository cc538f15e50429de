"""Runs `regional serve` on a free loopback port, for benchmarks and tests."""

import re
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Served:
    """`log` grows by each line that the service writes after it is ready."""

    address: str
    process: psutil.Popen
    log: list[str]

    def processes(self) -> list[psutil.Process]:
        return [self.process, *self.process.children(recursive=True)]


@contextmanager
def served(study: Path, *options: object) -> Iterator[Served]:
    command = [sys.executable, "-m", "regional", "serve", str(study), "--port", "0", *map(str, options)]
    with psutil.Popen(command, stderr=subprocess.PIPE, encoding="utf-8", errors="replace") as process:
        before, log = [], list[str]()
        reader = threading.Thread(target=lambda: log.extend(process.stderr), daemon=True)
        try:
            for line in process.stderr:
                if ready := re.search(r"at (http://\S+)/ ", line):
                    reader.start()
                    yield Served(ready[1], process, log)
                    return
                before.append(line)
            raise RuntimeError(f"regional serve did not start:\n{''.join(before)}")
        finally:
            if process.poll() is None:
                process.terminate()
            if reader.is_alive():
                reader.join()
