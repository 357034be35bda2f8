"""The likelihood with the calcium integrated out (Gerlach, Carter and Kohn, 2000).

The trace less b and the spikes' transients is white noise on top of a fluctuation n_t = phi n_t-1 +
w_t. A scalar Kalman filter predicts that as m_t, with an error e_t of variance S_t:

    m_t+1 = phi m_t + k_t e_t        u_t = e_t / S_t - k_t r_t+1        r_t = u_t + phi r_t+1

u_t is the slope of the log likelihood in the mean of frame t (Durbin and Koopman, 2012, section
4.5). A missing frame has 1 / S_t = k_t = 0. Indices are unsigned, which spares the checks for
negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.kinetics import Kinetics
from fcam_engine.sampling.kernels.state import Bytes, Data, Dynamics, Floats
from fcam_engine.sampling.kernels.workspace import Filter

TINY = 1e-100
"""Added to what would otherwise fade until it is denormal, and slow."""


class Slopes(NamedTuple):
    """Of the log likelihood."""

    kinetics: Kinetics
    baseline: float
    drive: float
    """In a variance added to every w_t."""
    extra_drive: float
    """In the log of a factor on all the variance that is not sigma2's or tau2's."""


@kernel
def filter_gains(
    dynamics: Dynamics, memory: float, initial_variance: float, data: Data, out: Filter
) -> float:
    """Write P_t, 1 / S_t and k_t. Returns the sum of log S_t, but for a constant.

    P_t is carried as a fraction, so that no frame waits for the division of the one before.
    """
    above, below, total = initial_variance, 1.0, data.n_observed * math.log(dynamics.sigma2)
    kept, noise_precision = memory * memory, 1 / dynamics.sigma2
    for t in range(len(data.trace)):
        above = kept * above + (dynamics.tau2 + data.extra_drive[t]) * below
        precision = data.noise_weight[t] * noise_precision
        before, below = below, below + precision * above
        share = precision / below
        out.variance[t], out.weight[t] = above / before, share * before
        out.gain[t] = memory * share * above
        if below > 1e100:
            above, below, total = above / below, 1.0, total + math.log(below)
    return total + math.log(below)


@kernel
def filter_errors(
    kinetics: Kinetics, baseline: float, trace: Floats, label: Bytes, atoms: Floats, out: Filter
) -> float:
    """Write m_t and e_t. Returns the sum of e_t^2 / S_t."""
    decay = slow = rise = expected = squares = 0.0
    for t in range(len(trace)):
        amplitude = atoms[label[t]] + TINY
        decay = kinetics.decay * decay + amplitude
        slow = kinetics.slow * slow + amplitude
        rise = kinetics.rise * rise + amplitude
        left = trace[t] - baseline - kinetics.decay_height * decay
        left -= kinetics.slow_height * slow + kinetics.rise_height * rise
        error, gain = left - expected, out.gain[t]
        squares += out.weight[t] * error * error
        out.expected[t], out.error[t] = expected, error
        expected = (kinetics.noise - gain) * expected + gain * left
    return squares


@kernel
def frame_scores(kinetics: Kinetics, out: Filter) -> None:
    """Write the scores, from the errors."""
    decay = slow = rise = later = 0.0
    for step in range(len(out.error)):
        t = np.uint32(len(out.error) - 1 - step)
        own, gain = out.weight[t] * out.error[t] + TINY, out.gain[t]
        slope, later = own - gain * later, own + (kinetics.noise - gain) * later
        decay = kinetics.decay * decay + slope
        slow = kinetics.slow * slow + slope
        rise = kinetics.rise * rise + slope
        out.score[t] = (
            kinetics.decay_height * decay
            + kinetics.slow_height * slow
            + kinetics.rise_height * rise
        )


@kernel
def scores_and_slopes(
    kinetics: Kinetics,
    initial_variance: float,
    data: Data,
    label: Bytes,
    atoms: Floats,
    out: Filter,
) -> Slopes:
    """`frame_scores`, and beside it the slopes in the parameters (Koopman and Shephard, 1992)."""
    decay = slow = rise = later = later_precision = 0.0
    d_decay = d_slow = d_rise = 0.0  # the three sums' derivatives in their own fading
    of_decay = of_slow = of_rise = of_decay_height = of_slow_height = of_rise_height = 0.0
    of_noise = of_baseline = of_drive = of_extra = surprise = 0.0
    for step in range(len(out.error)):
        t = np.uint32(len(out.error) - 1 - step)
        own, memory = out.weight[t] * out.error[t] + TINY, kinetics.noise - out.gain[t]
        slope, now = own - out.gain[t] * later, own + memory * later
        of_noise += later * out.expected[t]
        of_noise += out.variance[t] * (later * now - later_precision * memory)
        later, later_precision = now, out.weight[t] + memory * memory * later_precision
        surprise = later * later - later_precision
        of_baseline, of_drive = of_baseline + slope, of_drive + surprise
        of_extra += data.extra_drive[t] * surprise

        d_decay, decay = kinetics.decay * d_decay + decay, kinetics.decay * decay + slope
        d_slow, slow = kinetics.slow * d_slow + slow, kinetics.slow * slow + slope
        d_rise, rise = kinetics.rise * d_rise + rise, kinetics.rise * rise + slope
        out.score[t] = (
            kinetics.decay_height * decay
            + kinetics.slow_height * slow
            + kinetics.rise_height * rise
        )
        if label[t]:
            amplitude = atoms[label[t]]
            of_decay += amplitude * kinetics.decay_height * d_decay
            of_slow += amplitude * kinetics.slow_height * d_slow
            of_rise += amplitude * kinetics.rise_height * d_rise
            of_decay_height += amplitude * decay
            of_slow_height += amplitude * slow
            of_rise_height += amplitude * rise
    of_noise += kinetics.noise * initial_variance * surprise
    of_extra += kinetics.noise * kinetics.noise * initial_variance * surprise
    return Slopes(
        Kinetics(
            of_decay, of_slow, of_rise, of_noise, of_decay_height, of_slow_height, of_rise_height
        ),
        of_baseline,
        of_drive / 2,
        of_extra / 2,
    )


@kernel
def frame_precisions(kinetics: Kinetics, out: Filter) -> None:
    """Write the precisions and reaches, from the curvature in the four parts of a carry.

    That is a symmetric matrix, held by the initials of decay, slow, rise and noise. With F the
    link of one frame, it steps back as Omega_t = 1 1' / S_t + F' Omega_t+1 F.
    """
    d, s, r, n = kinetics.decay, kinetics.slow, kinetics.rise, kinetics.noise
    hd, hs, hr = kinetics.decay_height, kinetics.slow_height, kinetics.rise_height
    dd = ds = dr = dn = ss = sr = sn = rr = rn = nn = 0.0
    for step in range(len(out.gain)):
        t = np.uint32(len(out.gain) - 1 - step)
        gain = out.gain[t]
        half = 0.5 * (out.weight[t] + TINY) + 0.5 * gain * gain * nn
        zd, zs = half - gain * d * dn, half - gain * s * sn
        zr, zn = half - gain * r * rn, half - gain * n * nn
        dd, ds, dr = d * d * dd + 2 * zd, d * s * ds + (zd + zs), d * r * dr + (zd + zr)
        ss, sr, rr = s * s * ss + 2 * zs, s * r * sr + (zs + zr), r * r * rr + 2 * zr
        dn, sn, rn = d * n * dn + (zd + zn), s * n * sn + (zs + zn), r * n * rn + (zr + zn)
        nn = out.weight[t] + (n - gain) * (n - gain) * nn
        of_decay = hd * (hd * dd + hs * ds + hr * dr)
        of_slow = hs * (hd * ds + hs * ss + hr * sr)
        of_rise = hr * (hd * dr + hs * sr + hr * rr)
        out.reach[t, 0], out.reach[t, 1], out.reach[t, 2] = of_decay, of_slow, of_rise
        out.reach[t, 3] = hd * dn + hs * sn + hr * rn
        out.precision[t] = of_decay + of_slow + of_rise
