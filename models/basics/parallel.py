"""Work spread over cores, under whichever of joblib's backends the user has chosen."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from lifezoo.models.basics import validation

_T = TypeVar("_T")


def job_count(n_jobs: object) -> int:
    return -1 if n_jobs == -1 else validation.whole("n_jobs", n_jobs, most=1024)


def in_parallel(
    function: Callable[..., _T], tasks: Sequence[tuple[object, ...]], n_jobs: int, ordered: bool = True
) -> Iterator[_T]:
    """The result of each task, as soon as it can be had."""
    from joblib import Parallel, delayed, effective_n_jobs

    n_jobs, calls = n_jobs if len(tasks) > 1 else 1, [delayed(function)(*task) for task in tasks]
    try:
        parallel = Parallel(n_jobs, return_as="generator" if ordered else "generator_unordered", batch_size=1)
    except ValueError:  # the backend can only return lists
        parallel, size = Parallel(n_jobs), 4 * effective_n_jobs(n_jobs)
        for start in range(0, len(calls), size):
            yield from parallel(calls[start : start + size])
    else:
        yield from parallel(calls)
