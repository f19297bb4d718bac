"""Run notebooks with papermill, on this Python and no other."""

import os
import sys
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbformat import NotebookNode

from smokelib.errors import SmokelibError

CELL_SECONDS = 600
AT_ONCE = 2


def execute(source: Path, copy: Path, parameters: Mapping[str, Any] | None = None) -> NotebookNode:
    """Run a notebook in the folder of its `copy`, and return it with its outputs."""
    with TemporaryDirectory() as private:

        class Kernel(AsyncKernelManager):
            """This interpreter's own kernel, whatever the user has registered as python3."""

            def __init__(self, **options: Any) -> None:
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
                if os.name == "posix" and len(private) < 90:  # socket paths are short
                    self.transport, self.ip = "ipc", f"{private}/k"

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                # No start-up files of the user's, and one core for each kernel.
                clean = {"IPYTHONDIR": private, "OPENBLAS_NUM_THREADS": "1"}
                clean["SYMPY_CACHE_SIZE"] = "200000"  # a proof soon outgrows the usual 1,000
                await super().start_kernel(**{**options, "env": os.environ | clean})

        try:
            return papermill.execute_notebook(
                _literal(source),
                _literal(copy),
                dict(parameters or {}),
                kernel_name="python3",
                kernel_manager_class=Kernel,
                resources={"metadata": {"path": str(copy.parent)}},
                progress_bar=False,
                request_save_on_cell_execute=False,
                execution_timeout=CELL_SECONDS,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            code = "\n    ".join(error.source.splitlines()[:6])
            place = f"cell {error.cell_index + 1} (In [{error.exec_count}])"
            cause = f"{error.ename}: {error.evalue}"
            raise SmokelibError(f"{source.name} failed in {place}:\n    {code}\n{cause}") from None
        except (RuntimeError, TimeoutError, ValueError) as error:  # a dead kernel, or broken JSON
            raise SmokelibError(f"{source.name} could not be run: {error}") from None


def _literal(path: Path) -> str:
    """Escape the braces in a path, which papermill reads as a template."""
    return str(path.absolute()).replace("{", "{{").replace("}", "}}")


def execute_all(paths: Sequence[Path]) -> dict[Path, NotebookNode]:
    """Run notebooks in place, two at a time, and stop at the first that fails."""
    start, done = time.perf_counter(), {}
    pool = ThreadPoolExecutor(AT_ONCE)
    try:
        longest_first = sorted(paths, key=lambda path: -path.stat().st_size)
        running = {pool.submit(execute, path, path): path for path in longest_first}
        for future in as_completed(running):
            path = running[future]
            done[path] = future.result()
            elapsed = time.perf_counter() - start
            print(f"[{len(done)}/{len(paths)}] {path.name} ({elapsed:.0f} s)", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return {path: done[path] for path in paths}
