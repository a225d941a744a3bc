"""Sandboxes as `stigmergy play` makes them, with and without their server."""

import threading
from importlib import import_module

import pytest

from stigmergy_baselines.cli import main
from stigmergy_baselines.experiments.viewing.server import Server


@pytest.fixture
def sandbox_of(monkeypatch):
    """A function from the command's flags to its sandbox."""
    made = []
    command = import_module("stigmergy_baselines.cli.play")
    monkeypatch.setattr(command, "_serve", lambda sandbox, *_, **__: made.append(sandbox))

    def make(*flags):
        assert main(["play", *map(str, flags)]) == 0
        return made.pop()

    return make


@pytest.fixture
def serve(sandbox_of):
    """A function from the command's flags to a running server on a free port."""
    servers = []

    def start(*flags):
        servers.append(server := Server(sandbox_of(*flags), 0))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
