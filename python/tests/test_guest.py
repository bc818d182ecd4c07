"""Threads, forks, signals and progress."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import ftt
import numpy as np
import pytest
from ftt import _progress
from pytest import approx

# Training that would take hours.
ENDLESS = {
    "equation": "-laplace(u) = 1",
    "dimension": 3,
    "domain": [0, 1],
    "method": "fttnn",
    "adam_epochs": 10**7,
}

# Ctrl-C takes a twentieth of a second on a quiet machine. This allows for a crowded one.
PATIENCE = 5


def test_a_panic_is_an_ordinary_exception_and_work_goes_on(bump):
    # `Solution.cores` checks that every axis has nodes, so the compiled model takes that on trust.
    with pytest.raises(RuntimeError, match="this is a bug in ftt: index out of bounds"):
        bump._model.cores([[0.5]], 1, None)
    assert bump([0.5] * 3) == approx(1)


def midpoint(load):
    return ftt.solve("-laplace(u) = f", domain=[[0, 1]], define={"f": lambda x: np.full(len(x), load)})(0.5)


def test_several_threads_solve_and_evaluate_at_once(bump):
    points = np.full((1000, 3), 0.5)
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(midpoint, range(8, 104, 8))) == approx(list(range(1, 13)))
        assert np.array(list(threads.map(bump, [points] * 12))) == approx(1)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_child_processes_work_after_their_parent_has(bump, start):
    assert midpoint(8) == approx(1)
    with multiprocessing.get_context(start).Pool(2) as children:
        assert children.map_async(bump, [[0.5] * 3] * 2).get(timeout=120) == approx([1, 1])
        assert children.apply_async(ftt.solve, ["u = x"], {"domain": [[0, 2]]}).get(timeout=120)(2) == approx(
            2
        )


def test_other_threads_run_during_a_solve():
    """Python is never asked to switch threads, so the other runs only if the lock is given up."""
    is_working, is_seen = threading.Event(), threading.Event()

    def progress(_line):
        is_working.set()
        if is_seen.is_set():
            raise InterruptedError

    other = threading.Thread(target=lambda: is_working.wait() and is_seen.set(), daemon=True)
    other.start()
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(InterruptedError):
            ftt.solve(**ENDLESS, progress=progress, time_limit=60)
    finally:
        sys.setswitchinterval(usual)


INTERRUPTED = """
import numpy as np, ftt
{}
try:
    print("ready", flush=True)
    while True:
        {}
except KeyboardInterrupt:
    print("interrupted", flush=True)
print(round(ftt.solve("u = x", domain=[[0, 1]])(0.5), 6))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
@pytest.mark.parametrize(
    ("setup", "work"),
    [
        ("", f"ftt.solve(**{ENDLESS})"),
        ("", "ftt.solve('-laplace(u) = 1', dimension=1000, domain=[0, 1], tolerance=1e-12)"),
        ("", "ftt.approximate(lambda x: abs(x.sum(1) - 4), dimension=8, domain=[0, 1])"),
        ("X = np.random.rand(100_000, 10)", "ftt.fit(X, np.sin(X.sum(1)))"),
        (
            "u = ftt.solve('-laplace(u) = 1', dimension=3, domain=[0, 1]); X = np.random.rand(10**7, 3)",
            "u.gradient(X)",
        ),
    ],
    ids=["training", "sweeps", "approximate", "fit", "evaluate"],
)
def test_ctrl_c_is_prompt_and_leaves_the_package_working(setup, work):
    words = [sys.executable, "-W", "ignore", "-c", INTERRUPTED.format(setup, work)]
    # A test run in the background inherits an ignored signal.
    words[-1] = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + words[-1]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "ready\n"
            time.sleep(1)
            child.send_signal(signal.SIGINT)
            sent = time.monotonic()
            assert child.stdout.readline() == "interrupted\n"
            assert time.monotonic() - sent < PATIENCE
            assert (child.stdout.readline(), child.wait(60)) == ("0.5\n", 0)
        finally:
            child.kill()


@pytest.mark.parametrize("progress", [True, False])
def test_long_work_shows_progress_and_stops_at_its_time_limit(progress, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "QUIET_START", 0)
    monkeypatch.setattr(_progress, "LOG_PAUSE", 0)
    with pytest.warns(ftt.NotConvergedWarning, match="time limit"):
        ftt.solve(**ENDLESS, time_limit=2, progress=progress)
    printed = capsys.readouterr()
    assert ("epoch" in printed.err, printed.out) == (progress, "")


def test_a_terminals_line_is_redrawn_and_cleared(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "QUIET_START", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    meter = _progress.Meter()
    meter.show("sweep 1")
    meter.clear()
    _, shown, blank, _ = capsys.readouterr().err.split("\r")
    assert shown.endswith("sweep 1") and blank == " " * len(shown)
