"""Problems share no state: they work side by side in threads, and survive pickling."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

import pepc


@pytest.fixture
def eager_switching():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_separate_problems_in_separate_threads(eager_switching):
    def work(N):
        irrational = pepc.load("gd", N=N, h="1/sqrt(2)").solve().value
        return irrational, pepc.load("gd", N=N).prove().bound, pepc.load("cacd", K=N).ir()

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(work, range(1, 7)))
    for N, (irrational, exact, compiled) in enumerate(found, 1):
        assert irrational == pytest.approx(1 / (4 * N / 2**0.5 + 2), rel=2e-6)
        assert exact == Fraction(1, 4 * N + 2)
        assert compiled == pepc.load("cacd", K=N).ir()


@pytest.mark.parametrize(("name", "params"), [("gd", {"h": "sqrt(2)"}), ("greedy", {"N": 2}), ("racd", {"N": 2})])
def test_pickling(name, params):
    problem = pepc.load(name, **params)
    assert pickle.loads(pickle.dumps(problem)).ir() == problem.ir()
    result = problem.solve()
    restored = pickle.loads(pickle.dumps(result))
    assert (restored.to_dict(), str(restored)) == (result.to_dict(), str(result))


def test_an_error_keeps_its_place_when_pickled():
    with pytest.raises(pepc.PepcError) as caught:
        pepc.parse("point x\nmaximize y")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
