"""Ctrl-C and the alarms of a host reach the caller, and no thread waits for another."""

import functools
import signal
import threading

import flint
import pytest

import pepc
from pepc.backends.solution import Watch
from pepc.ir.numbers import ball_precision


def signal_at_iteration(monkeypatch, number, iteration):
    tick, ticks = Watch.tick, []

    def signalling(watch, *state):
        tick(watch, *state)
        ticks.append(1)
        if len(ticks) == iteration:
            signal.raise_signal(number)

    monkeypatch.setattr(Watch, "tick", signalling)


@pytest.fixture
def handling():
    before = {}
    yield lambda number, handler: before.setdefault(number, signal.signal(number, handler))
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize(
    "work",
    [
        lambda problem: problem.solve(),
        lambda problem: problem.prove(),
        lambda problem: problem.witness(),
        lambda problem: problem.rate("N"),
        lambda problem: problem.prove(for_all={"h": (0, 1)}),
        lambda problem: pepc.tune(problem, {"h": (0, 2)}),
    ],
)
def test_one_ctrl_c_stops_a_loop(monkeypatch, handling, work):
    handling(signal.SIGINT, signal.default_int_handler)
    signal_at_iteration(monkeypatch, signal.SIGINT, 3)
    with pytest.raises(KeyboardInterrupt):
        [work(pepc.load("gd", N=N)) for N in (2, 3)]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_interruption_holds_the_result_so_far(monkeypatch, handling):
    handling(signal.SIGINT, signal.default_int_handler)
    signal_at_iteration(monkeypatch, signal.SIGINT, 3)
    with pytest.raises(KeyboardInterrupt) as caught:
        pepc.load("gd").solve()
    assert (caught.value.result.status, caught.value.result.stopped) == ("inaccurate", "interrupted")


def test_a_command_still_prints_its_result(monkeypatch, handling, capsys):
    from pepc.cli import main

    handling(signal.SIGINT, signal.default_int_handler)
    signal_at_iteration(monkeypatch, signal.SIGINT, 3)
    assert main(["solve", "gd", "--json"]) == 1
    assert '"stopped": "interrupted"' in capsys.readouterr().out


class HostsOwn(Exception):
    pass


@pytest.mark.parametrize("kind", [HostsOwn, TimeoutError, RuntimeError, ValueError])
def test_the_alarm_of_a_host_ends_a_sweep(monkeypatch, handling, kind):
    def ring(error, *_):
        raise error

    handling(signal.SIGTERM, functools.partial(ring, kind))
    signal_at_iteration(monkeypatch, signal.SIGTERM, 3)
    with pytest.raises(kind):
        pepc.sweep("gd", {"N": [2, 3]}, jobs=1)


def test_no_thread_waits_for_the_precision_of_another():
    entered, finished, before = threading.Event(), threading.Event(), flint.ctx.prec
    seen = []

    def hold():
        with ball_precision(2000):
            entered.set()
            seen.append((finished.wait(60), flint.ctx.prec))

    other = threading.Thread(target=hold)
    other.start()
    entered.wait()
    with ball_precision(64):
        assert flint.ctx.prec == 2000
    assert pepc.load("gd", N=1, h="1/sqrt(2)").prove().verified
    finished.set()
    other.join()
    assert seen == [(True, 2000)] and flint.ctx.prec == before
