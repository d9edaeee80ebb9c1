"""The simulator beside drawing its random numbers, and its memory."""

import tracemalloc

import numpy as np

from tests.benchmarks.common import forget, seconds
from twosup_xl import Item, Terms, least_level, simulate

PERIODS = 10_000_000


def simulating(item, periods=PERIODS):
    forget()
    Q = 0.75 * item.volume
    return seconds(simulate, least_level(0.95, Q, item), Q, item, Terms(), periods)


def measure():
    for item in (Item(5, 5, 4, 5), Item(5, 5, 1, 1), Item(5, 2.5, 1, 1), Item(5, 10, 1, 1)):
        shape = (item.mean / item.sd) ** 2
        ours = min(simulating(item) for _ in range(3))
        drawing = min(seconds(np.random.default_rng(0).gamma, shape, item.mean / shape, PERIODS) for _ in range(3))
        figure = f"{PERIODS / ours / 1e6:.0f} million periods a second, {ours / drawing:.1f} times the drawing"
        yield f"cv {item.sd / item.mean:g}, review {item.review}", figure
    peaks = []
    for periods in (10**6, 10**8):
        tracemalloc.start()
        simulating(Item(5, 5, 1, 1), periods)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    yield "Peak memory, 1 million and 100 million periods", f"{peaks[0]:.1f} MB and {peaks[1]:.1f} MB"
