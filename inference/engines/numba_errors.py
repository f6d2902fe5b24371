"""Kept for compiler caches that an earlier lifezoo wrote: PyTensor's cached code imports this path, or crashes."""


def _mismatch(source: object, target: object) -> None:
    raise ValueError("cannot assign slice from input of different size")
