"""The statistic of docs/paging.md, as that page states it: for one regime, and one row a period."""

import numpy as np

from betawatch.core.sequential.rule import FITTED as C

LENGTHS = 5, 7, 10, 14, 20, 28, 40, 56, 80, 112, 168, 252
YEAR = 365.25


def quantile(values, share):
    return np.sort(values)[int(share * len(values) + 1e-9)]


def scale(errors):
    return max(quantile(abs(errors), 0.5) / 0.6745, quantile(abs(errors), 0.8) / 1.5)


def fit(y, X):
    """Step 1: the weights, and the weighted least squares that they give."""
    far = [(x - quantile(x, 0.5)) ** 2 for x in X.T]
    trust = np.ones(len(y))
    for squares in far:
        limit = 2.5**2 * quantile(squares[squares > 0], 0.9)
        trust = np.minimum(trust, (limit / np.maximum(squares, limit)) ** 2)
    Z, weights = np.c_[np.ones(len(y)), X], trust
    for _ in range(20):
        gram = Z.T @ (weights[:, None] * Z)
        beta = np.linalg.solve(gram, Z.T @ (weights * y))
        errors = y - Z @ beta
        weights = trust * np.minimum(1, 2.5 * scale(errors[y != quantile(y, 0.5)]) / abs(errors))
    return beta, np.linalg.inv(gram)


def directions(y, X, n):
    """Step 2, with the first n periods as the baseline."""
    beta, inverse = fit(y[:n], X[:n])
    Z, own = np.c_[np.ones(len(y)), X], np.arange(len(y)) < n
    hat = np.einsum("ti,ij,tj->t", Z, inverse, Z)
    leverage = hat - 1 / np.linalg.inv(inverse)[0, 0]
    e = (y - Z @ beta) / np.where(own, np.sqrt(np.maximum(1 - hat, 0.1)), 1)
    for j in range(Z.shape[1]):
        d = Z[:, j] - (quantile(Z[:n, j], 0.5) if j else 0)
        u = np.where(own, 1, 1 / np.sqrt(1 + leverage))
        if j:
            moved = abs(d[:n][d[:n] != 0])
            reach = max(3 * quantile(moved, 0.5), quantile(moved, 0.75))
            u = np.minimum(u, reach / (abs(d) + 1e-300))
        h, r = u * abs(d), u * np.sign(d) * e
        c = 2.5 * scale(r[:n][(y[:n] != quantile(y[:n], 0.5)) & (h[:n] > 0)])
        r = r - h * (h[:n] @ np.clip(r[:n], -c, c)) / (h[:n] @ h[:n])
        scores = h[:n] * np.clip(r[:n], -c, c) / np.sqrt(np.mean(h[:n] ** 2))
        yield h, r, c, scores, (u * u * d)[:, None] * Z, inverse


def shift(h, r, c):
    """Step 3: the shift m, the spread, the support, and the coefficient's step."""
    k, h, r = len(h), h[h > 0], r[h > 0]
    if len(h) < 2:
        return 0, 0, 0, 0
    step = h @ r / (h @ h)
    if abs(r - step * h).max() > c:
        step = quantile((r / h)[4 * h * h >= np.mean(h * h)], 0.5)
        c = max(c, 1.7 * np.sort(abs(r - step * h))[-1 - len(h) // 7])
        for _ in range(50):
            step += h @ np.clip(r - step * h, -c, c) / (h @ h)
    left, support = np.clip(r - step * h, -c, c), (h @ h) ** 2 / np.sum(h**4)
    sandwich = np.sum((h * left) ** 2) / (h @ h) * support / max(support - 1, 0.5)
    spread = np.sqrt((left @ left / (len(h) - 1) + sandwich) / 2)
    return step * np.sqrt(h @ h / k), spread, support, step


def variance(scores, k, power):
    """Step 4: that of a mean of k scores over s², the same for an AR(1), and that of one score."""
    n, s2 = len(scores), np.mean(scores**2)
    seen = np.clip(scores[1:] @ scores[:-1] / (n * s2), -0.99, 0.99)
    rho = np.clip(seen + (1 + 3 * seen) / n + C.rho_margin * np.sqrt((1 - seen**2) / n), 0, 0.99)
    total, lags = max((1 - seen**2) / (1 - rho**2), 1), np.arange(1, k)
    a = total * (1 + 2 * np.sum((1 - lags / k) * rho**lags)) / k
    width = min(k, n // 2)
    terms = [(1 - lag / width) * scores[lag:] @ scores[:-lag] for lag in range(1, width)]
    b = (1 + 2 * sum(terms) / (n * s2)) / (k * max(1 - k / n, 0.5))
    return a * max(b / a, 1) ** power, a, total


def ratio(direction, j, sigma, stop, k, z):
    """Step 5."""
    h, r, c, scores, pulls, inverse = direction
    n, s, window = len(scores), np.sqrt(np.mean(scores**2)), slice(stop - k, stop)

    def other(start, end):
        return shift(h[max(start, 0) : end], r[max(start, 0) : end], c)

    m, spread, support, step = other(stop - k, stop)
    sign, size, half = np.sign(m), abs(m), (k + 1) // 2
    crude = size * np.sqrt(k) / max(min(s, 2 * spread), 0.01 * s)
    if support < (4.5 if j else 3.5) or crude < 3:
        return 0
    power = C.seen_slope if j else C.seen
    (v, a, total), before = variance(scores, k, power), variance(scores, half, power)[0]
    both = variance(scores, k + half, power)[0]
    shared = ((k + half) ** 2 * both - k * k * v - half * half * before) / (2 * k * half)
    shared = np.clip(shared, 0, 0.97 * np.sqrt(v * before))
    carry = min(shared / before, 1)
    left = np.sqrt(1 - (2 * carry * shared - carry**2 * before) / v)
    within = np.sqrt((total - a) * k / (k - 1))

    error = s * np.sqrt(v) * max(np.sqrt(v * k), 1) ** -C.tame
    error *= max(other(stop - k - 32, stop - k)[1] / s, 1) ** C.louder
    q = np.clip(spread / s / within * (1 + C.quiet_margin / np.sqrt(k)), C.quietest, 1) ** C.quiet
    pull = pulls[window].sum(axis=0)
    f = max(pull @ inverse @ pull / (h[window] @ h[window]), k / n)
    width = z * error * np.sqrt(q**2 + f * (1 + C.fit * q**2))
    allowance = C.glitches * c * (5 / k) ** C.glitch_power * q
    leap = size - max(carry * sign * other(stop - k - half, stop - k)[0], 0)
    unusual = max(size / (width + allowance), leap / (left * width + allowance))

    chance = C.own * z * (1 + C.own_brief / support) * spread / np.sqrt(k)
    clear = size / (chance * (np.sqrt(v * k) / within) ** C.own_sticky)
    one_sided = quantile(sign * r[window], 1 / 8) / (C.one_sided * (width + allowance))
    short = h[window] * (h[window] <= np.sort(h[window])[max(k - 5, 0)])
    limit = max(c, 2 * spread)
    rest = 1 + short @ np.clip(r[window] - step * h[window], -limit, limit) / (short @ short) / step
    ends = range(stop - k, k - 1, -max(k // 12, 1))
    then = [sign * other(end - k, end)[0] for end in ends if abs(stop - end - YEAR) <= YEAR / 45]
    return min(
        unusual,
        max(clear, min(one_sided, 2 * clear)),
        rest / C.rest,
        size / sigma / C.least,
        unusual * (1 - max([0, *then]) / size) / C.season,
        crude / 3,
    )


def highest_ratio(y, X, stop, alpha, history):
    """Of the looks after the first `stop` days, the first `history` of which page nobody."""
    found, p = [0], X.shape[1]
    evidence = np.log(17.5 * (1 + (stop - history) / 250) ** 1.25 / -np.log(1 - alpha))
    for k in LENGTHS:
        age = stop - k
        if stop % max(k // 10, 1) or age < 1:
            continue
        grid = 1 if age < 32 else 2 ** int(np.log2(max(min(age // 4, 64), min(k, age) // 2)))
        end = age - age % grid
        if (n := min(end, 730)) >= 19 + p:
            held = list(directions(y[end - n : stop], X[end - n : stop], n))
            if k <= 7 and held[0][0][-1] < 0.5**0.5:
                end, n = age, min(age, 730)
                held = list(directions(y[end - n : stop], X[end - n : stop], n))
            sigma = np.sqrt(np.mean(held[0][3] ** 2))
            for j, direction in enumerate(held):
                z = np.sqrt(2 * (evidence + np.log(p if j else 1) + C.windows))
                found.append(ratio(direction, j, sigma, stop - end + n, k, z))
    return max(found)
