import contextlib
import tempfile

import pytest
from rt_support import Daemon, Jack, Pilot, PipeWire, Probe, end


@pytest.fixture(scope="module")
def jack():
    """One server for a module's tests, at 48 kHz and period 256."""
    with contextlib.closing(Jack()) as server:
        yield server.start()


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def own_jack(cleanup):
    """A server that is not started yet, for a test that stops or changes it."""
    return cleanup.enter_context(contextlib.closing(Jack()))


@pytest.fixture
def start(cleanup):
    """Starts a daemon, which must end cleanly unless the test has ended it."""
    def finish(daemon):
        status = daemon.stop() if daemon.process.returncode is None else 0
        print(daemon.log)
        assert status == 0

    def start_daemon(graph, *flags, until="ready", kind=Daemon, **options):
        daemon = kind(graph, *flags, **options)
        cleanup.callback(finish, daemon)
        daemon.expect(until)
        return daemon
    return start_daemon


@pytest.fixture
def probe(cleanup):
    def start_probe(*arguments):
        started = Probe(*arguments)
        cleanup.callback(started.stop)
        return started
    return start_probe


@pytest.fixture
def pilot(cleanup):
    def start_pilot(*arguments):
        started = Pilot(*arguments)
        cleanup.callback(started.stop)
        return started
    return start_pilot


@pytest.fixture
def pipewire(cleanup):
    """A server that is not started yet. Its folder has a short name, as a socket's path must."""
    server = PipeWire(cleanup.enter_context(tempfile.TemporaryDirectory()))
    cleanup.callback(lambda: end(server.process))
    return server


@pytest.fixture
def ini(tmp_path):
    """Writes the configuration file, and gives the flags that name it."""
    def write(text):
        (tmp_path / "station.ini").write_text(text)
        return "--config", tmp_path / "station.ini"
    return write
