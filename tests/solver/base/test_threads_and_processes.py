"""Threads, processes, signals and very large matrices."""

import os
import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import ogl_ext as ogl
from ogl_ext import _core
from ogl_ext._base import runtime

PRELUDE = """
import numpy as np, ogl_ext as ogl
X = np.random.default_rng(0).normal(size=(300, 2000))
def fit(**options):
    options = {"n_lambdas": 5, "n_threads": 2} | options
    return ogl.fit_path(X, X[:, 0], ogl.Groups.windows(2000), **options).objectives
"""


def python(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=120, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_forked_child_does_not_hang():
    code = """
import os, signal
before = fit()
if os.fork() == 0:
    signal.alarm(60)
    os._exit(0 if (fit() == before).all() else 1)
print(os.wait()[1])
"""
    assert python(PRELUDE + code) == "0"


@pytest.mark.parametrize("first", [True, False])
def test_import_order(first):
    theirs = "from sklearn.cluster import KMeans\n"
    code = "KMeans(2).fit(X)\nprint(len(fit()))"
    assert python((theirs + PRELUDE if first else PRELUDE + theirs) + code) == "5"


def test_thread_limits_are_obeyed():
    code = "from ogl_ext import _core; print(_core.thread_count())"
    assert [python(code, OMP_NUM_THREADS=n) for n in "13"] == ["1", "3"]
    if "openmp" not in python("import ogl_ext, threadpoolctl as t; print(t.threadpool_info())"):
        pytest.skip("threadpoolctl does not know our own pool")
    for limit in (1, 3):
        with threadpool_limits(limit, user_api="openmp"):
            assert _core.thread_count() == limit


@pytest.mark.parametrize(
    "call",
    [
        "fit(lambdas=[1e-3], **endless)",
        "ogl.OverlappingGroupLassoCV(alphas=[1e-5], n_jobs=2, **endless).fit(X, X[:, 0])",
    ],
)
def test_ctrl_c_stops_a_fit_inside_the_core(call):
    code = """
import threading, sklearn.metrics, sklearn.model_selection
threading.Timer(0.5, lambda: print("running", flush=True)).start()  # needs the GIL to be free
X = X * np.logspace(-4, 4, 2000)
endless = {"screening": "none", "tol": 1e-15, "max_iter": 10**9, "n_threads": 2}
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    restore = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with subprocess.Popen(
        [sys.executable, "-c", restore + PRELUDE + code + call], **pipes
    ) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_a_process_that_is_ended_gives_a_message():
    with pytest.raises(MemoryError, match="fewer threads"):
        list(runtime.in_processes(lambda *_: os._exit(1), range(3), 2))


def test_workers_end_with_a_command_that_is_killed():
    """They hold its output open for as long as they live."""
    code = """
import os, signal, time
from ogl_ext._base.runtime import in_processes
for _ in in_processes(lambda seconds, _: time.sleep(seconds), [0, 300, 300], 2):
    os.kill(os.getpid(), signal.SIGKILL)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=100)
    assert done.returncode == -signal.SIGKILL


def test_concurrent_fits_share_their_inputs():
    X, groups = np.random.default_rng(0).normal(size=(100, 600)), ogl.Groups.tree(600)

    def fit(j):
        return ogl.fit_path(
            X, X[:, j], groups, n_lambdas=6, screening=["ols", "auto"][j % 2]
        ).objectives

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(fit, range(8))), [fit(j) for j in range(8)])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_numpy_makes_no_copy_of_x(order, dtype):
    X = np.array(np.random.default_rng(0).normal(size=(1000, 1000)), dtype, order=order)
    options = {
        "fit_intercept": True,
        "standardize": True,
        "sample_weight": np.arange(1000),
        "overlap": "latent",
    }
    tracemalloc.start()
    ogl.fit_path(X, X[:, 0], ogl.Groups.windows(1000), n_lambdas=3, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4


@pytest.mark.parametrize("order", "CF")
def test_offsets_beyond_32_bits(order, tmp_path):
    """A corner of a sparse file of 2.5 billion entries, seen through its strides."""
    whole = np.memmap(tmp_path / "big", np.float32, "w+", shape=(50_000, 50_000), order=order)
    X = whole[::2500, :20] if order == "C" else whole[:20, ::2500]
    X[:] = 2 * np.eye(20)
    path = ogl.fit_path(X, 10 * np.eye(20)[-1], [], l1=1, lambdas=[4], tol=1e-12)
    np.testing.assert_allclose(path.coef(0), 4 * np.eye(20)[-1], atol=1e-8)


def test_a_missing_extra_says_what_to_install():
    code = """
import sys
sys.modules["matplotlib"] = None
try:
    ogl.fit_path(X, X[:, 0], [], l1=1, n_lambdas=2).plot()
except ImportError as error:
    print(error)
"""
    assert "ogl-ext[plot]" in python(PRELUDE + code)


def test_the_progress_bar_is_silent_off_a_terminal(capsys):
    ogl.fit_path(np.eye(2), [1, 2], [[0, 1]])
    assert capsys.readouterr().err == ""
    ogl.fit_path(np.eye(2), [1, 2], [[0, 1]], progress=True)
    assert "/100" in capsys.readouterr().err
