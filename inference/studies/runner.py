"""Spreads the batches of a study over cores or a Dask cluster."""

from collections.abc import Generator
from contextlib import closing
from typing import TYPE_CHECKING

from lifezoo.inference.studies.checkpoint import Checkpoint
from lifezoo.inference.studies.design import Design
from lifezoo.inference.studies.replication import Batch, run_batch
from lifezoo.models.basics.parallel import in_parallel

if TYPE_CHECKING:
    from distributed import Client


def run(
    design: Design, n_jobs: int, client: "Client | None", checkpoint: Checkpoint | None, progressbar: bool
) -> list[Batch]:
    from tqdm.auto import tqdm

    batches = checkpoint.resume(design) if checkpoint else []
    done = {(batch.scheme, batch.start) for batch in batches}
    todo = [key for key in design.batches if key not in done]
    finished = _on_cores(design, todo, n_jobs) if client is None else _on_cluster(design, todo, client)
    total, initial = design.reps * len(design.schemes), sum(len(batch.values) for batch in batches)
    with closing(finished), tqdm(total=total, initial=initial, unit="sample", disable=not progressbar) as bar:
        for batch in finished:
            if checkpoint:
                checkpoint.store(batch)
            batches.append(batch)
            bar.update(len(batch.values))
    return sorted(batches, key=lambda batch: (batch.scheme, batch.start))


def _on_cores(design: Design, todo: list[tuple[int, int]], n_jobs: int) -> Generator[Batch, None, None]:
    yield from in_parallel(run_batch, [(design, *key) for key in todo], n_jobs, ordered=False)


def _on_cluster(design: Design, todo: list[tuple[int, int]], client: "Client") -> Generator[Batch, None, None]:
    from distributed import as_completed

    futures = [client.submit(_Task(design, *key), pure=False) for key in todo]
    try:
        for future in as_completed(futures):
            yield future.result()
    finally:
        client.cancel(futures)


class _Task:
    """Dask takes dataclass and tuple arguments apart to look for tasks. It leaves a callable alone."""

    def __init__(self, design: Design, scheme: int, start: int) -> None:
        self.arguments = design, scheme, start

    def __call__(self) -> Batch:
        return run_batch(*self.arguments)
