"""Inside someone else's program: threads, signals, streams and a notebook."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import pytest
from conftest import PAPERS_LAW, ROOT, standard
from jupyter_client.manager import run_kernel

import rollover

QUICK = {"N": 31, "constraints": "conservative"}
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and devices")


def test_threads_give_the_serial_answers():
    scenarios = [standard(**QUICK, speed=speed) for speed in (19, 20, 21)]

    def run(scenario):
        return rollover.solve(scenario).objective, rollover.simulate(scenario, PAPERS_LAW).tracking

    serial = list(map(run, scenarios))
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(run, scenarios)) == serial
    results = dask.compute(*map(dask.delayed(rollover.solve), scenarios), scheduler="threads")
    assert [result.objective for result in results] == [objective for objective, _ in serial]


class HostStop(Exception):
    pass


@on_posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("raises", [False, True])
def test_a_signal_reaches_the_hosts_handler(number, raises):
    calls, scenario = [], standard(**QUICK)

    def handler(*_):
        calls.append(1)
        if raises:
            raise HostStop

    def press_once(text):
        if text.endswith("iteration 3") and not calls:
            signal.raise_signal(number)

    before = signal.signal(number, handler)
    try:
        if raises:
            with pytest.raises(HostStop):
                rollover.solve(scenario, press_once)
        else:
            assert (
                rollover.solve(scenario, press_once).objective == rollover.solve(scenario).objective
            )
        assert (calls, signal.getsignal(number)) == ([1], handler)
    finally:
        signal.signal(number, before)


@on_posix
def test_ctrl_c_under_asyncio_cancels_the_task(here):
    script = """
import asyncio, os, signal, threading, rollover

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored

async def main():
    def press(text):
        if text.endswith("31 points, iteration 3") and not timers:
            timers.append(threading.Timer(0.002, os.kill, [os.getpid(), signal.SIGINT]))
            timers[0].start()
    timers = []
    print(rollover.solve("s.yaml", press).status)
    await asyncio.sleep(5)
    print("carried on")

try:
    asyncio.run(main())
except KeyboardInterrupt:
    print("interrupted")
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.stdout.split(), run.stderr) == (["verified", "interrupted"], "")


def test_an_error_in_a_callback_is_raised():
    def fail(*_):
        raise HostStop

    problem = rollover.build(standard(**QUICK))
    problem.opti.callback(fail)
    for solve in (problem.solve, problem.opti.solve):
        with pytest.raises(HostStop):
            solve()


@on_posix
@pytest.mark.parametrize(
    ("redirection", "status", "words"),
    [(">&-", 0, ""), ("2>&- >&-", 0, ""), (">/dev/full", 1, "cannot write to standard output")],
)
def test_a_closed_or_full_output_loses_nothing(here, redirection, status, words):
    if "full" in redirection and not Path("/dev/full").exists():
        pytest.skip("no full device")
    command = f'"$0" -m rollover simulate s.yaml --set speed=10 --no-plots {redirection}'
    run = subprocess.run(["sh", "-c", command, sys.executable], capture_output=True, text=True)
    assert (run.returncode, words in run.stderr, "Traceback" in run.stderr) == (status, True, False)
    assert rollover.load_result("results/s").status == "safe"


def test_a_print_level_out_of_range_is_bad_input(cli):
    status, _, error = cli("solve", "s.yaml", "--set", "solver.options.print_level=99")
    assert (status, "solver.options.print_level" in error) == (2, True)


def test_a_notebook_shows_the_summary_the_figure_and_the_table(here):
    shown = []

    def keep(message):
        assert message["msg_type"] != "error", message["content"]
        shown.extend(
            [message["content"]["data"]] if message["msg_type"] == "execute_result" else []
        )

    stored = str(ROOT / "tests" / "data" / "format1")
    with run_kernel(kernel_name="python3", cwd=str(here)) as kernel:
        for cell in (
            "import rollover; result = rollover.simulate('s.yaml'); result",
            "result.plot('path')",
            "result.to_dataframe().loc[:0.06, ['steer']]",
            f"rollover.load_result({stored!r})",
        ):
            kernel.execute_interactive(cell, output_hook=keep, timeout=120)
    summary, figure, table, old = shown
    assert "s: violated" in summary["text/plain"] and "warning: " in summary["text/plain"]
    assert figure["image/png"].startswith("iVBOR")
    assert "0.027925" in table["text/html"]  # 32 deg/s for 0.05 s
    assert "gain on yaw_rate" in old["text/plain"]
