"""How the level of demand runs in each future: it is in doubt today, wanders from there, and may jump once."""

from collections.abc import Sequence

import numpy as np

from twosup_xl.forecasting.forecast import JUMPS, Forecast
from twosup_xl.forecasting.sampling import GOLDEN, before_korobov, chances, gamma_at, latin, normal_at, stretch
from twosup_xl.model.arrays import Floats

# Streams of strata.
_LEVEL, _DRIFT, _JUMP = range(1, 4)
# The periods over which a take-off comes. The tail of the noise holds what is sudden about it.
_RISE_PERIODS = 12


class LevelPaths:
    """Factors with a mean of 1, by time, item and future. Those that move have seven digits."""

    def __init__(self, forecasts: Sequence[Forecast], times: Floats, paths: int) -> None:
        table = np.array([(each.level_variance, each.drift, each.tail, *each.jump_rates) for each in forecasts], float)
        self._constant = None
        if not table[:, 1:].any():
            variance = table[:, :1]
            self._constant = np.where(variance > 0, gamma_at(1 / (variance + 1e-100), latin(_LEVEL, 1, paths)), 1.0)
            return
        self._table, self._times = table.astype(np.float32).T[..., None], times.astype(np.float32)[:, None, None]
        steps = np.sqrt(np.diff(times, prepend=0))[:, None] * normal_at(latin(_DRIFT, len(times), paths))
        self._walk = np.cumsum(steps, axis=0).astype(np.float32)[:, None]
        self._today = normal_at(before_korobov(_LEVEL, paths))
        self._stretch = stretch(self._today)
        # By kind of jump and future. Each kind starts from another part of the strata, so that even a rare one gets its
        # due share of the futures. On a log scale, a jump is from half to one and a half times its typical size.
        strata = (before_korobov(_JUMP, paths) + np.arange(len(JUMPS))[:, None] * paths // len(JUMPS)) % paths
        self._waits = -np.log1p(-chances(strata)).astype(np.float32)
        self._sizes = (JUMPS[:, None] ** (0.5 + (0.5 + strata * GOLDEN) % 1)).astype(np.float32)

    def of(self, items: slice) -> Floats:
        if self._constant is not None:
            return self._constant[None, items]
        (variance, drift), tail, rates = self._table[:2, items] / 9, self._table[2, items], self._table[3:, items]
        # The cube of Wilson and Hilferty (1931) turns a normal into a gamma: some levels fade, and none explodes.
        roots = np.sqrt(drift) * self._walk
        roots += np.sqrt(variance) * (self._today + tail * self._stretch)
        roots += np.maximum(1 - variance - drift * self._times, 0.5)
        levels: Floats = np.square(np.maximum(roots, 0, out=roots))
        levels *= roots
        # Only these futures jump in time for any item.
        some = np.flatnonzero((self._waits < self._times[-1] * rates.max(axis=1)).any(axis=0))
        if len(some):
            when = self._waits[:, None, some] / (rates + 1e-30)
            size = self._sizes[when.argmin(axis=0), some]
            done = (self._times - when.min(axis=0)) / np.where(size > 1, np.float32(_RISE_PERIODS), np.float32(1))
            levels[:, :, some] *= 1 + (size - 1) * done.clip(0, 1)
        levels *= 1 / (levels.mean(axis=2, keepdims=True) + 1e-30)
        return levels
