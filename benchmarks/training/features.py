"""Simulated rows of features, and windows of simulated signals."""

import numpy as np
from habits import (
    Plot,
    between,
    bursts,
    cycle,
    regimes,
    sign,
    slow_curve,
    wander,
    windows,
)

_WIDTHS = 0.25, 0.35, 0.4  # the shares of single series, of a few, and of many


def features(plot: Plot) -> np.ndarray:
    """Return measurements, counts, flags or amounts, in any units."""
    rng = plot.rng
    width = int(between(rng, *[(1, 2), (2, 12), (12, 400)][rng.choice(3, p=_WIDTHS)]))
    rows = latent_rows(plot, width)
    kind = rng.choice(4, p=[0.74, 0.18, 0.03, 0.05])
    if kind == 1:
        rates = between(rng, 0.015, 10) * np.exp((0.5 * rows).clip(-8, 5))
        rows = rng.poisson(rates).astype(float)
    elif kind == 2 and width > 5:
        rows = (rows > rng.uniform(0, 1.5)).astype(float)
    elif kind == 3:
        rows = np.exp((0.5 * rows).clip(-8, 8))
    units = np.exp(rng.choice([0, 0, 0.5, 2]) * rng.standard_normal(width))
    return windows(plot, rows * units)


def signal(plot: Plot) -> np.ndarray:
    """Return the second moments of windows, or their correlations."""
    rng, n, slides = plot.rng, plot.n, plot.overlap > 1
    channels, window = int(between(rng, 2, 11)), int(between(rng, 4, 100))
    if slides:  # each window has just one new sample
        channels, window = min(channels, plot.overlap + 1), 1
    rows = latent_rows(plot, channels * (channels + 2))
    rows = np.arcsinh(rows * between(rng, 0.04, 0.4))
    means, log_scales, loads = np.split(rows, [channels, 2 * channels], axis=1)
    loads = np.eye(channels) + loads.reshape(n, channels, channels) / 2

    memory = rng.choice([0, 0, 0.5, 0.7])  # it fades within a window
    if not slides and window < 15:
        memory = 0
    samples = wander(rng, (n * window, channels), memory, tails=0.6)
    samples = samples.reshape(n, window, channels)
    samples = samples @ loads * np.exp(log_scales[:, None]) + 2 * means[:, None]
    samples = (samples - samples.mean(axis=(0, 1))) / samples.std(axis=(0, 1))
    samples = np.concatenate([samples, np.ones((n, window, 1))], axis=2)
    moments = windows(plot, samples.swapaxes(1, 2) @ samples / window)
    moments += 1e-3 * np.eye(channels + 1)
    if rng.random() < (0.5 if slides else 0.15):
        moments = moments[:, :-1, :-1]
        scales = np.sqrt(moments.diagonal(axis1=1, axis2=2))
        moments = moments / scales[:, None] / scales[:, :, None]
    return moments


def latent_rows(plot: Plot, width: int) -> np.ndarray:
    """Return noise of about variance 1, with its habits and its changes."""
    rng, mix = plot.rng, np.eye(width)
    if rng.random() < 0.5:
        decay = np.arange(1, width + 1)[:, None] ** -rng.uniform(0.3, 1.2)
        mix = decay * rng.standard_normal((width, width))
        mix /= np.linalg.norm(mix, axis=0)
    means, log_spreads = levels(plot, mix)
    rows = noise(plot, width, np.exp(log_spreads)) @ mix + means
    if plot.has(0.15):
        depths = between(rng, 0.5, 8) * rng.standard_normal(width)
        rows += cycle(plot)[:, None] * depths
    for span in bursts(plot):
        rows[span] += between(rng, 0.8, 20) * rng.standard_normal(width)
    return rows


def noise(plot: Plot, width: int, sizes: np.ndarray) -> np.ndarray:
    rng, n = plot.rng, plot.n
    degrees = rng.choice([2.5, 4, 100, 100, 100])
    shape = (n, width) if rng.random() < 0.5 else (n, 1)
    rows = rng.standard_normal((n, width))
    rows *= sizes / np.sqrt(rng.chisquare(degrees, shape) / degrees)
    if plot.has(0.8, "wander", "turnover"):
        share = 1 if rng.random() < 0.5 else rng.uniform(0.03, 1)
        slow = wander(rng, (n, width), sizes=sizes)
        rows = np.sqrt(1 - share) * rows + np.sqrt(share) * slow
    if plot.has(0.2):
        heights = between(rng, 0.3, 4) * rng.standard_normal(width)
        rows += slow_curve(rng, n)[:, None] * heights
    if plot.has(0.15):
        rows *= np.exp(between(rng, 0.1, 0.4) * wander(rng, (n, 1)).clip(-3, 3))
    return rows


def levels(plot: Plot, mix: np.ndarray) -> list[np.ndarray]:
    """Return the mean of each feature at each time, and the log of their spread."""
    rng, width = plot.rng, len(mix)
    usual = between(rng, 1 if plot.is_calm else 1.6, 10) * width**0.25
    if rng.random() < 0.25:
        usual *= between(rng, 1.5, 20)

    def alter(old: np.ndarray) -> np.ndarray:
        new, kind = old.copy(), rng.random()
        if kind < 0.88:
            moves = rng.random(width) < between(rng, 0.05, 3)
            moves[rng.integers(width)] = True
            step = rng.standard_normal(width)
            step = moves * (step @ mix if rng.random() < 0.5 else step)
            size = usual * between(rng, 0.5, 2)
            new[:-1] += size * step / np.linalg.norm(step) - 0.2 * old[:-1]
        if kind > 0.68:
            direction = sign(rng) if abs(old[-1]) < 1 else -np.sign(old[-1])
            new[-1] += direction * between(rng, 0.6 / width**0.25, 3)
        return new

    states = regimes(rng, np.zeros(width + 1), plot.changes, alter)
    return np.split(plot.blend(states), [width], axis=1)
