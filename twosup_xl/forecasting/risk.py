"""How wrong the forecasts of items like this one were, and how often such items died, fell or took off.

Both are mixtures, fitted to the outcomes at a group's past origins. One is over factors on the item's own variance, and
is fitted to the next periods. The other is over factors on its own drift and the kinds of jump, and is fitted to a
window that lies a contract away. With no group, the mixtures have their usual weights.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from twosup_xl.forecasting.estimates import MOST_VARIANCE, Estimates, Outcomes
from twosup_xl.forecasting.forecast import JUMPS
from twosup_xl.forecasting.mixture import fit_mixture, weights_of
from twosup_xl.model.arrays import Floats

# Yearly rates of the JUMPS. The first are a cautious guess for an item that stands alone, which a group's past moves.
# The second come on top in any case: falls come in waves, as in one year of six in the hospital data.
_USUAL_RATES, _LEAST_RATES = np.array([0.02, 0.04, 0.012]), np.array([0.001, 0.028, 0.005])
# Where items jump up they can also jump down, whichever the last years showed. Falls gain that rate, up to this.
_MOST_MIRRORED = 0.06
# The grids: logs of the factors on the item's own variance, and on its own drift, with the latter's usual weights.
_VARIANCES = np.log(2) * np.array([-2, -1, -0.5, 0, 0.5, 1, 2, 4])
_DRIFTS, _USUAL_DRIFTS = np.log(3) * np.arange(-1, 2), np.array([0.45, 0.42, 0.13])
# A group moves the middle and the upper tail of the first grid; and the middle of the second, and each jump's rate.
# Trades differ most in how often items die, so that rate moves twice as freely.
_ERROR_BASIS = np.array([_VARIANCES, np.maximum(_VARIANCES, 0) ** 2 / 2])
_CHANGE_BASIS = np.block([[_DRIFTS, np.zeros(3)], [np.zeros((3, len(_DRIFTS))), np.diag([2, 1, 1])]])
_ERROR_SD, _CHANGE_SD = 0.7, 1.2
# A fill rate is set by the largest futures. Beyond these limits they overstock many items for the sake of a few.
_MOST_TAIL, _MOST_LEVEL_VARIANCE = 0.15, 0.4
# Taylor's (1961) law: at a peak, a steady item's dispersion rises with this power of its mean.
_TAYLOR = 0.75
# The least share of the errors that is noise, and not the level's lag.
_LEAST_NOISE = 0.7
_TINY = 1e-12


class Risks(NamedTuple):
    """As in Forecast, by origin and item. `jump_rates` has the kind of jump before those."""

    dispersion: Floats
    level_variance: Floats
    drift: Floats
    tail: Floats
    jump_rates: Floats


@dataclass(frozen=True)
class RiskModel:
    """The coefficients of the two mixtures; None where nothing was learned."""

    errors: Floats | None = None
    changes: Floats | None = None

    def risks(self, seen: Estimates, level: Floats, year: int) -> Risks:
        features, (dispersion, level_variance) = _features(seen, level, year), _own_variances(seen, level)
        factor, tail = self._errors(seen, level, features)
        weights = weights_of(_usual_changes(np.ones((1, 1))), _CHANGE_BASIS, self.changes, features)
        steady, jumps = np.split(weights / weights[: len(_DRIFTS)].sum(axis=0), [len(_DRIFTS)])
        # The geometric mean, as the stormiest spells are swings that pass and do not add up over a contract.
        drift = np.minimum(seen.drift * np.exp(np.einsum("k,k...->...", _DRIFTS, steady)), MOST_VARIANCE / year)
        rates = np.minimum(jumps, 3) + _LEAST_RATES[:, None, None]
        rates[1] += np.minimum(jumps[2], _MOST_MIRRORED)
        level_variance = np.minimum(level_variance * factor, _MOST_LEVEL_VARIANCE) + drift * seen.gap
        return Risks(dispersion * factor, np.minimum(level_variance, MOST_VARIANCE), drift, tail, rates / year)

    def _errors(self, seen: Estimates, level: Floats, features: Floats) -> tuple[Floats, Floats]:
        """The typical factor on the variance, and the tail. Lumpy demand has a long tail already, and gets less."""
        weights = weights_of(_usual_errors(seen), _ERROR_BASIS, self.errors, features)
        mean, square = (np.einsum("k,k...->...", _VARIANCES**power, weights) for power in (1, 2))
        steadiness = level / (level + seen.dispersion)
        # A sum of two periods with this tail has about the kurtosis of the mixture.
        tail = np.minimum((square - mean**2) / 3, _MOST_TAIL)
        return np.exp(np.minimum(mean, mean * steadiness)), tail * steadiness


def peak_factor(seen: Estimates, level: Floats, ratio: Floats) -> Floats:
    """The factor on the dispersion where demand is this `ratio` of the level. A lumpy item's orders keep their size."""
    return np.asarray(ratio.clip(0.25, 8) ** (_TAYLOR * level / (level + seen.dispersion)))


def learn_risk(seen: Estimates, levels: tuple[Floats, Floats], near: Outcomes, far: Outcomes, year: int) -> RiskModel:
    """`levels` are the corrected ones for the two windows."""
    features, (dispersion, level_variance) = _features(seen, levels[0], year), _own_variances(seen, levels[0])

    rows, expected = near.usable, near.expected(seen, seen.near, levels[0])
    noise = (dispersion * peak_factor(seen, levels[0], near.uplift))[rows] / expected
    likelihood = _upper_likelihood(near.came / expected, noise + level_variance[rows] + seen.drift[rows] * near.end / 2)
    usual = _usual_errors(seen)[:, rows]
    errors = fit_mixture(likelihood, usual, _ERROR_BASIS, features[:, rows], near.counts, _ERROR_SD)

    rows, expected = far.usable, far.expected(seen, seen.far, levels[1])
    order = (dispersion * RiskModel(errors)._errors(seen, levels[0], features)[0])[rows]
    sampling = np.minimum(seen.dispersion / (levels[1] * seen.far.span + _TINY), MOST_VARIANCE)[rows]
    drifted = seen.drift[rows] * ((2 * far.start + far.end) / 3 + seen.far.span[rows] / 4)
    likelihood = _change_likelihood(far.came / order, expected / order, sampling, drifted, far.start / far.end)
    usual = _usual_changes(far.end / year)
    return RiskModel(errors, fit_mixture(likelihood, usual, _CHANGE_BASIS, features[:, rows], far.counts, _CHANGE_SD))


def _features(seen: Estimates, level: Floats, year: int) -> Floats:
    """By feature, origin and item. Size is a period's demand over the dispersion: about its number of orders."""
    size = np.clip(np.log(level / seen.dispersion + _TINY) / 3, -2, 2)
    young, grown = np.exp(-2 * seen.age / year), np.clip(np.log((level + _TINY) / seen.dispersed_at), -2, 2)
    untried = 1 / np.sqrt(np.maximum(seen.sales, 1))
    return np.array([np.ones(size.shape), np.minimum(size, 0), np.maximum(size, 0), young, grown, untried])


def _own_variances(seen: Estimates, level: Floats) -> tuple[Floats, Floats]:
    """The dispersion, and the variance of the level: from the noise in it, and from its lag behind the drift."""
    lag = seen.drift * seen.near.span / 4
    dispersion = np.maximum(seen.dispersion - level * lag, _LEAST_NOISE * seen.dispersion)
    return dispersion, np.minimum(dispersion / (level * seen.near.span + _TINY) + lag, MOST_VARIANCE)


def _usual_errors(seen: Estimates) -> Floats:
    """Log weights of the _VARIANCES: lognormal, and wider than the sampling error of a gamma sample's variance."""
    width = 0.1 + 2 / (2 + np.minimum(seen.periods, 50) / (1 + 3 * seen.dispersion / seen.average))
    return np.log(np.gradient(_VARIANCES))[:, None, None] - (_VARIANCES[:, None, None] - width / 2) ** 2 / (2 * width)


def _usual_changes(years: Floats) -> Floats:
    """Log odds of each of the _DRIFTS with no jump, and of each of the JUMPS within so many years."""
    jumps = np.add.outer(np.log(_USUAL_RATES), np.log(years))
    return np.concatenate([np.add.outer(np.log(_USUAL_DRIFTS), 0 * years), jumps])


def _upper_likelihood(ratio: Floats, variance: Floats) -> Floats:
    """The log likelihood of demand over its forecast, gamma with each of the _VARIANCES.

    Only the upper tail makes shortages, so the likelihood is censored below it (Diks, Panchenko and van Dijk 2011).
    """
    variance = np.clip(variance, *np.exp(_TABLE_LOGS[[0, -1]]))
    above, logs = ratio > _threshold(variance), np.empty((len(_VARIANCES), len(ratio)))
    logs[:, ~above] = _LOG_BELOW[:, np.searchsorted(_TABLE_LOGS[:-1], np.log(variance[~above]))]
    shape, ratio = np.exp(-_VARIANCES)[:, None] / variance[above], ratio[above]
    logs[:, above] = shape * (np.log(shape * ratio) - ratio) - special.gammaln(shape)
    return logs


def _threshold(variance: Floats) -> Floats:
    return 1 + 0.3 * np.sqrt(variance)


# The log of the chance to stay below the threshold, for each of the _VARIANCES and these logs of the item's own.
_TABLE_LOGS = np.linspace(-9, 9, 181)
_TABLE_SHAPES = np.exp(-np.add.outer(_VARIANCES, _TABLE_LOGS))
_LOG_BELOW = np.log(special.gammainc(_TABLE_SHAPES, _TABLE_SHAPES * _threshold(np.exp(_TABLE_LOGS))))


def _change_likelihood(came: Floats, expected: Floats, sampling: Floats, drifted: Floats, before: Floats) -> Floats:
    """The log likelihood of demand in orders, negative binomial, for each of the _DRIFTS and JUMPS.

    `sampling` and `drifted` are variances of the level. A jump comes `before` the window with that chance, or in it.
    """

    def negative_binomial(mean: Floats, variance: Floats) -> Floats:
        shape = 1 / np.clip(sampling + variance, 1e-4, 5)
        mixed = special.gammaln(came + shape) - special.gammaln(shape)
        return np.asarray(mixed - shape * np.log1p(mean / shape) - came * np.log1p(shape / mean))

    sizes = np.maximum(JUMPS, 0.01)[:, None]
    steady = negative_binomial(expected, np.exp(_DRIFTS)[:, None] * drifted)
    whole = negative_binomial(expected * sizes, drifted + np.log(sizes) ** 2 / 12)
    partly = negative_binomial(expected * (1 + sizes) / 2, drifted + ((1 - sizes) / (1 + sizes)) ** 2 / 3)
    return np.concatenate([steady, np.logaddexp(whole + np.log(before + _TINY), partly + np.log1p(-before))])
