"""Plain versions of what the kernels compute, written from the model and sharing no code."""

import numpy as np
from scipy import stats
from scipy.linalg import toeplitz


def transient(n_frames, gamma, rise=0.0, slow_share=0.0, slow_ratio=1.0):
    """h_k, scaled by its value where the transient without the slow decay peaks."""
    decay = -1 / np.log(gamma)

    def shape(t):
        falling = (1 - slow_share) * np.exp(-t / decay)
        falling += slow_share * np.exp(-t / (decay * slow_ratio))
        return falling - (np.exp(-t / decay - t / rise) if rise else 0)

    peak_at = max(rise * np.log(1 + decay / rise), 1) if rise else 1
    return shape(np.arange(1, n_frames + 1)) / shape(peak_at)


def decay_matrix(gamma, n_frames):
    """c = H (A + w)."""
    return np.tril(toeplitz(gamma ** np.arange(n_frames)))


def covariance(gamma, sigma2, tau2, initial_variance, n_frames, joins=()):
    drive = np.full(n_frames, tau2)
    drive[0] += gamma**2 * initial_variance
    drive[list(joins)] += initial_variance
    decay = decay_matrix(gamma, n_frames)
    return decay * drive @ decay.T + sigma2 * np.eye(n_frames)


def log_likelihood(trace, amplitudes, baseline, gamma, covariance):
    seen = ~np.isnan(trace)
    mean = baseline + decay_matrix(gamma, len(trace)) @ amplitudes
    return stats.multivariate_normal.logpdf(trace[seen], mean[seen], covariance[np.ix_(seen, seen)])


def variation_of_information(first, second):
    def entropy(*labels):
        return stats.entropy(np.unique(np.column_stack(labels), axis=0, return_counts=True)[1])

    return 2 * entropy(first, second) - entropy(first) - entropy(second)


def all_partitions(n_items):
    partitions = [[0]]
    for _ in range(n_items - 1):
        partitions = [[*head, k] for head in partitions for k in range(max(head) + 2)]
    return partitions
