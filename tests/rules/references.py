"""Slow rules, written from the formulas one number at a time. They share no code with boats.

Each has `weights(x)`, and `learn(x, y, issued)` where `issued` is what `issue` returned.
"""

import math

import numpy as np

from boats import rules

LOSSES = {
    "square": (lambda f, y: (f - y) ** 2, lambda f, y: 2 * (f - y)),
    "absolute": (lambda f, y: abs(f - y), lambda f, y: np.sign(f - y)),
    "percentage": (lambda f, y: abs(f - y) / abs(y), lambda f, y: np.sign(f - y) / abs(y)),
    "pinball:0.8": (
        lambda f, y: np.maximum(0.8 * (y - f), 0.2 * (f - y)),
        lambda f, y: 0.2 if f > y else -0.8 if f < y else 0.0,
    ),
}


def normalised(logs, x):
    logs = np.where(np.isnan(x), -np.inf, logs)
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def mixed(weights, x):
    return min(max(np.nansum(weights * x), np.nanmin(x)), np.nanmax(x))


def middle_values(values, weights):
    """The lower and the upper median, for weights that are whole numbers."""
    repeated = np.sort(np.repeat(values, weights.astype(int)))
    return repeated[(len(repeated) - 1) // 2], repeated[len(repeated) // 2]


class Reference:
    def __init__(self, rule, m, loss, delay):
        self.rule, self.m, self.delay, (self.loss, self.slope) = rule, m, delay, LOSSES[loss]
        self.prior = np.ones(m) if rule.prior is None else np.array(rule.prior)
        self.regret, self.squares, self.largest, self.rate = np.zeros((4, m))
        self.loss_name, self.top, self.rounds = loss, 0.0, 0

    def issue(self, x):
        weights = self.weights(x)
        return mixed(weights, x), weights

    def regrets(self, x, y, issued):
        forecast, weights = issued[:2]
        if self.rule.gradient:
            return np.nan_to_num(self.slope(forecast, y) * (forecast - x))
        each = self.loss(x, y)
        return np.nan_to_num(mixed(weights, each) - each)


class Uniform(Reference):
    def weights(self, x):
        return normalised(np.log(self.prior), x)

    def learn(self, x, y, issued):
        pass


class FixedBOA(Reference):
    def weights(self, x):
        return normalised(np.log(self.prior) + self.regret, x)

    def learn(self, x, y, issued):
        centred, eta = -self.regrets(x, y, issued), np.array(self.rule.eta)
        self.regret -= eta * centred * (1 + eta * centred)


class PaperBOA(Reference):
    def weights(self, x):
        if not self.rate.any():
            return normalised(np.log(self.prior), x)
        return normalised(np.log(self.rate * self.prior) - self.rate * self.regret, x)

    def learn(self, x, y, issued):
        for j, centred in enumerate(-self.regrets(x, y, issued)):
            self.largest[j] = max(self.largest[j], abs(centred))
            k = -self.rule.c
            while self.largest[j] > 2.0**k:
                k += 1
            extent, step = 2.0 ** (k + 1), self.rate[j] * centred
            self.regret[j] += (centred * (1 + step) + extent * (step > 0.5)) / 2
            self.squares[j] += centred**2
            cost = math.log(self.prior.sum() / self.prior[j])
            second = math.sqrt(cost / self.squares[j]) if self.squares[j] else math.inf
            self.rate[j] = min(1 / extent, second)


class BOA(Reference):
    trust = 1.0
    range_keep = 0.0

    def weights(self, x):
        rate = self.rate if self.top else np.ones(self.m)
        return normalised(
            np.log(self.prior * rate) + self.trust * self.rule.sharpness * rate * self.regret, x
        )

    def learn(self, x, y, issued):
        self.step(self.regrets(x, y, issued))

    def step(self, r, foreseen=0.0):
        keep, top, ceiling = 1 - self.rule.forget, (r**2).max(), max(4 * self.top, foreseen**2)
        if top == 0:
            return
        self.rounds += 1
        if self.rounds >= 4 and top > ceiling:
            r, top = r * math.sqrt(ceiling / top), ceiling
        self.top = max(max(keep, self.range_keep) * self.top, top)
        self.squares = keep * self.squares + r**2
        self.rate = 1 / np.sqrt(2 * (self.squares + self.top))
        self.regret = keep * self.regret + r - self.rate * r**2


class AutoBOA(Reference):
    def __init__(self, rule, m, loss, delay):
        super().__init__(rule, m, loss, delay)
        shared = {"prior": rule.prior, "gradient": rule.gradient}
        self.tunings = [
            BOA(rules.BOA(f, s, **shared), m, loss, delay) for f, s, _, _ in rule.tunings
        ]
        for tuning in self.tunings:
            tuning.range_keep = 0.995
        prior = [p * (delay if k == 0 else 1) for k, (_, _, p, _) in enumerate(rule.tunings)]
        top = rules.BOA(rule.forget, rule.sharpness, prior=prior, gradient=rule.gradient)
        self.chooser = BOA(top, len(prior), loss, delay)

    def issue(self, x):
        rounds = self.tunings[0].rounds + 1
        for tuning in self.tunings:
            tuning.trust = rounds / (rounds + 3 * (self.delay - 1))
        x = self.screened(x)
        each = [tuning.issue(x) for tuning in self.tunings]
        forecasts = np.array([forecast for forecast, _ in each])
        chosen = self.chooser.issue(forecasts)
        return chosen[0], chosen[1] @ [weights for _, weights in each], each, forecasts, chosen

    def screened(self, x):
        plain, awake = self.tunings[0], ~np.isnan(x)
        if not plain.top:
            return x
        median = np.mean(middle_values(x[awake], self.prior[awake]))
        usual = middle_values(abs(x - median)[awake], self.prior[awake])[1]
        harmless = 10 * (1 + 64 / plain.rounds**2) * math.sqrt(plain.top)
        is_costly = self.loss(x, median) > np.maximum(harmless, 4 * plain.regret)
        return np.where(is_costly & (abs(x - median) > 12 * usual), np.nan, x)

    def foreseen(self, x, y, forecast):
        loss = self.loss(forecast, y)
        gain = loss - np.nanmin(self.loss(x, y))
        return 2 * gain**3 / loss**2 if gain > 0 else 0.0

    def learn(self, x, y, issued):
        for tuning, own, setting in zip(self.tunings, issued[2], self.rule.tunings, strict=True):
            regrets = tuning.regrets(x, y, own)
            if self.rule.gradient and not setting[3]:
                regrets = np.nan_to_num(self.loss(own[0], y) - self.loss(x, y))
            tuning.step(regrets, self.foreseen(x, y, own[0]))
        forecasts, chosen = issued[3:]
        regrets = self.chooser.regrets(forecasts, y, chosen)
        self.chooser.step(regrets, self.foreseen(forecasts, y, chosen[0]))


class MLpol(Reference):
    def weights(self, x):
        positive = np.where(np.isnan(x), 0, np.maximum(self.regret, 0))
        if not positive.any():
            return normalised(np.log(self.prior), x)
        weights = self.prior * positive / (self.top + self.squares)
        return weights / weights.sum()

    def learn(self, x, y, issued):
        r = self.regrets(x, y, issued)
        self.regret, self.squares = self.regret + r, self.squares + r**2
        self.top = max(self.top, (r**2).max())


class MLprod(Reference):
    def rates(self):
        if not self.largest.any():
            return np.ones(self.m)
        unit = np.maximum(self.largest, 0.05 * self.largest.max())
        return np.minimum(0.5 / unit, np.sqrt(math.log(max(self.m, 2)) / (unit**2 + self.squares)))

    def weights(self, x):
        return normalised(np.log(self.prior * self.rates()) + self.regret, x)

    def learn(self, x, y, issued):
        r, before = self.regrets(x, y, issued), self.rates()
        self.largest = np.maximum(self.largest, abs(r))
        used = self.rates()
        self.squares += r**2
        self.regret = (self.regret * used / before + np.log1p(used * r)) * self.rates() / used


class EWA(Reference):
    def __init__(self, rule, m, loss, delay):
        super().__init__(rule, m, loss, delay)
        self.grid = [(rate, share) for share in rule._shares for rate in rule._rates]
        self.scores, self.totals = np.zeros((len(self.grid), m)), np.zeros(len(self.grid))

    def eta(self, k):
        return self.grid[k][0] / math.sqrt(self.top / self.rounds) if self.top else 1.0

    def copy(self, k, x):
        return normalised(np.log(self.prior) + self.eta(k) * self.scores[k], x)

    def issue(self, x):
        each = [(mixed(w, x), w) for w in (self.copy(k, x) for k in range(len(self.grid)))]
        best = 0
        for k, total in enumerate(self.totals):
            ready = self.grid[k][0] ** 2 * max(self.rounds, 256) >= 1
            best = k if ready and total * (1 + 1e-9) < self.totals[best] else best
        return *each[best], each

    def learn(self, x, y, issued):
        r, awake = self.regrets(x, y, issued), ~np.isnan(x)
        self.rounds, self.top = self.rounds + r.any(), self.top + (r[awake] ** 2).mean()
        for k, (_, share) in enumerate(self.grid):
            self.totals[k] += self.loss(issued[2][k][0], y)
            self.scores[k] += self.regrets(x, y, issued[2][k])
            if share and self.top:
                prior = self.prior[awake] / self.prior[awake].sum()
                shared = (1 - share) * self.copy(k, x)[awake] + share * prior
                self.scores[k, awake] = np.log(shared / prior) / self.eta(k)


class MLewa(Reference):
    def weights(self, x):
        cost = math.log(np.count_nonzero(~np.isnan(x)))
        rates = [math.sqrt(cost / squares) if squares else 0.0 for squares in self.squares]
        return normalised(np.log(self.prior) + rates * self.regret, x)

    def learn(self, x, y, issued):
        r = self.regrets(x, y, issued)
        self.regret += r
        self.squares += r**2


class FTRL(MLewa):
    def weights(self, x):
        rate = 1 / math.sqrt(self.squares.sum()) if self.squares.any() else 0.0
        return normalised(np.log(self.prior) + rate * self.regret, x)


def projected(point, x):
    """The nearest convex weights on the awake experts, by sorting (Held, Wolfe and Crowder)."""
    awake = ~np.isnan(x)
    descending = np.sort(point[awake])[::-1]
    threshold = max((descending[:k].sum() - 1) / k for k in range(1, len(descending) + 1))
    return np.where(awake, np.maximum(point - threshold, 0), 0)


class OGD(Reference):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.moved = np.zeros(self.m)

    def weights(self, x):
        return projected(normalised(np.log(self.prior), x) + self.moved, x)

    def learn(self, x, y, issued):
        r = self.regrets(x, y, issued)
        if r.any():
            self.rounds += 1
            self.top = max(self.top, np.linalg.norm(r))
            before = self.weights(x)
            self.moved += (
                projected(before + self.rounds**-self.rule.decay * r / self.top, x) - before
            )


class Ridge(Reference):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.rows, self.errors = [], []

    def features(self, x):
        shares = normalised(np.log(self.prior), x)
        base = mixed(shares, x)
        return shares, np.r_[base, np.nan_to_num(x - base)]

    def issue(self, x):
        (shares, features), slopes = self.features(x), np.zeros(self.m + 1)
        if np.any(self.errors):
            root = math.sqrt(self.rule.penalty * np.mean(np.square(self.errors)))
            design = np.vstack([self.rows, root * np.eye(self.m + 1)])
            slopes = np.linalg.lstsq(design, np.r_[self.errors, slopes], rcond=None)[0]
        own = np.where(np.isnan(x), 0, slopes[1:])
        return features[0] + features @ slopes, own + shares * (1 + slopes[0] - own.sum())

    def learn(self, x, y, issued):
        self.rows.append(self.features(x)[1])
        self.errors.append(y - self.rows[-1][0])


FixedShare = EWA


def run(rule, y, x, loss="square", delay=1):
    reference, issued = globals()[type(rule).__name__](rule, x.shape[1], loss, delay), []
    for t in range(len(y)):
        if t >= delay and not np.isnan(y[t - delay]):
            reference.learn(x[t - delay], y[t - delay], issued[t - delay])
        issued.append(reference.issue(x[t]))
    return np.array([row[0] for row in issued]), np.array([row[1] for row in issued])
