"""A real Jupyter kernel, driven as a notebook drives it."""

import contextlib
import os
from pathlib import Path
from typing import NamedTuple

from jupyter_client.manager import start_new_kernel

import pepc

_PATIENCE = 120


class Outputs(NamedTuple):
    messages: list

    def of(self, *kinds):
        return [message["content"] for message in self.messages if message["msg_type"] in kinds]

    @property
    def shown(self):
        """The value of the cell, in each format."""
        assert not self.of("error"), self.traceback
        (result,) = self.of("execute_result")
        return result["data"]

    @property
    def printed(self):
        return "".join(stream["text"] for stream in self.of("stream"))

    @property
    def traceback(self):
        return "\n".join(line for error in self.of("error") for line in error["traceback"])

    @property
    def progress(self):
        return [own["data"]["text/plain"] for own in self.of("display_data", "update_display_data")]


class Kernel:
    def __init__(self, manager, client):
        self._manager, self._client = manager, client

    def run(self, code, interrupt_at=None):
        """Only what the kernel sends for this cell. It is interrupted once its progress has the text `interrupt_at`."""
        outputs = Outputs([])

        def receive(message):
            nonlocal interrupt_at
            outputs.messages.append(message)
            if interrupt_at is not None and any(interrupt_at in line for line in outputs.progress):
                interrupt_at = None
                self._manager.interrupt_kernel()

        self._client.execute_interactive(code, output_hook=receive, stop_on_error=False, timeout=_PATIENCE)
        return outputs

    def completions(self, code):
        return self._client.complete(code, reply=True, timeout=_PATIENCE)["content"]["matches"]

    def help(self, code):
        return self._client.inspect(code, reply=True, timeout=_PATIENCE)["content"]["data"]["text/plain"]


@contextlib.contextmanager
def started_kernel(folder):
    own = {"IPYTHONDIR": str(folder), "PYTHONPATH": str(Path(pepc.__file__).parents[1])}
    manager, client = start_new_kernel(cwd=str(folder), env=os.environ | own)
    try:
        yield Kernel(manager, client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
