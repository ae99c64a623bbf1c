"""What a worker process or a cluster can run."""

from typing import Protocol, TypeVar

from pepc.errors import PepcError

Answer = TypeVar("Answer", covariant=True)


class Job(Protocol[Answer]):
    """It travels by pickle, as does its answer."""

    def solve(self) -> Answer: ...

    def failure(self, message: str) -> Answer:
        """The answer if its worker is lost."""


def require_one_place(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise PepcError(f"the number of jobs must be a positive integer, not {jobs}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise PepcError("the scheduler must be an address, such as tcp://HOST:8786")
    if jobs and scheduler:
        raise PepcError("give a number of jobs or a scheduler, not both: a cluster has its own workers")
