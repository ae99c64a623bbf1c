"""Whatever becomes of work in another process, the caller hears the cause."""

import functools
import os

import pytest

from pepc.backends.separate_process import NoAnswer, in_own_process
from pepc.clock import Deadline
from pepc.errors import LimitError
from pepc.limits import Limits


@pytest.mark.parametrize(
    ("work", "kind", "message"),
    [
        (functools.partial(os._exit, 3), NoAnswer, "exit status 3"),
        (functools.partial(divmod, 1, 0), NoAnswer, "ZeroDivisionError"),
        (functools.partial(Limits().enforce, "points", 1e9, "too many"), LimitError, "too many, past the limit"),
    ],
)
def test_a_failure_names_its_cause(work, kind, message):
    with pytest.raises(kind, match=message):
        in_own_process(work, Deadline())
