"""What the speed benchmarks share: timing in turns, and one line for each ratio."""

import time
import tracemalloc

import numpy as np

misses = []


def timed(action):
    start = time.perf_counter()
    result = action()
    return time.perf_counter() - start, result


def in_turns(*actions, rounds):
    """The median time of each action, after one round to warm the caches."""
    return np.median([[timed(action)[0] for action in actions] for _ in range(rounds + 1)][1:], axis=0)


def report(work, ours, theirs, ratio, sign, target):
    met = ratio >= target if sign == ">=" else ratio <= target
    misses.extend([work] * (not met))
    print(f"{work:<62}{ours:>12}{theirs:>12}{ratio:>9.3g} {sign} {target:<5}{'' if met else 'MISSED'}", flush=True)


def seconds(value):
    return f"{value:.2f} s" if value >= 1 else f"{1000 * value:.1f} ms"


def peak_memory(action):
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return peak
