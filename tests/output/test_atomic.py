import os
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from stigmergy_baselines.output.atomic import require_writable, write_atomically

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes, pipes or /dev")


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_no_draft(failure, tmp_path, monkeypatch):
    def fail(_):
        raise failure

    path = tmp_path / "results.json"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        write_atomically(path, b"new")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_an_error_names_the_users_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"results\.json"):
        write_atomically(tmp_path / "absent" / "results.json", b"new")


@posix_only
def test_a_link_and_the_permissions_stay(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert real.read_bytes() == b"new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_bytes)
        write_atomically(pipe, b"new")
        assert received.result() == b"new"
    assert pipe.is_fifo()


@contextmanager
def redirected(descriptor, path, mode):
    """As a shell's `>` or `>>` leaves it."""
    saved = os.dup(descriptor)
    with path.open(mode) as file:
        os.dup2(file.fileno(), descriptor)
    try:
        yield
    finally:
        os.dup2(saved, descriptor)
        os.close(saved)


@posix_only
@pytest.mark.parametrize(("mode", "kept"), [("ab", b"old "), ("wb", b"")])
@pytest.mark.parametrize(
    ("descriptor", "name"),
    [(1, "/dev/stdout"), (2, "/dev/stderr"), (1, "/dev/fd/1"), (1, "link"), (1, "log")],
)
def test_redirected_output_is_added_to_in_order(tmp_path, descriptor, name, mode, kept):
    (log := tmp_path / "log").write_bytes(b"old ")
    (tmp_path / "link").symlink_to("/dev/stdout")
    with redirected(descriptor, log, mode):
        require_writable("--json", tmp_path / name)
        os.write(descriptor, b"table ")
        write_atomically(tmp_path / name, b"json ")
        os.write(descriptor, b"more")
    assert log.read_bytes() == kept + b"table json more"


@posix_only
def test_any_descriptor_is_added_to_and_one_for_reading_is_refused(tmp_path):
    (log := tmp_path / "log").write_bytes(b"old ")
    with log.open("ab") as file:
        write_atomically(f"/dev/fd/{file.fileno()}", b"new")
    with log.open("rb") as file, pytest.raises(ValueError, match="cannot be written"):
        require_writable("--json", tmp_path / f"/dev/fd/{file.fileno()}")
    assert log.read_bytes() == b"old new"
