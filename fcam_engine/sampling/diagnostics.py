"""Whether the chains have converged (Vehtari and others, 2021; Geweke, 1992)."""

from typing import Any

import numpy as np
from arviz_stats.base.array import BaseArray
from numpy.typing import NDArray

from fcam_engine.results import ChainDiagnostics, Diagnostics
from fcam_engine.sampling.kernels.state import Records

Chains = NDArray[np.float64]

array_stats: Any = BaseArray()

MAX_RHAT = 1.05
MIN_ESS = 200
WATCHED = ("n_spikes", "gamma", "sigma2")
REPORTED = ("gamma", "baseline", "sigma2", "tau2", "n_spikes")
SHOWN_DRAWS = 250


def has_converged(scalars: Records) -> bool:
    chains = [scalars[name].astype(np.float64) for name in WATCHED]
    # The size is the one that usually falls short, and is quicker to compute.
    sized = all(is_settled(None, _ess(values)) for values in chains)
    return sized and all(is_settled(_rhat(values), None) for values in chains)


def is_settled(rhat: float | None, ess: float | None) -> bool:
    return (rhat is None or rhat <= MAX_RHAT) and (ess is None or ess >= MIN_ESS)


def diagnose(scalars: Records) -> Diagnostics:
    return Diagnostics({name: _diagnose(scalars[name].astype(np.float64)) for name in REPORTED})


def _diagnose(chains: Chains) -> ChainDiagnostics:
    scores = [z for chain in chains if (z := _geweke_z(chain)) is not None]
    thinned = chains[:, :: -(-chains.shape[1] // SHOWN_DRAWS)]
    return ChainDiagnostics(
        _rhat(chains), _ess(chains), max(scores, key=abs, default=None), thinned.tolist()
    )


def _rhat(chains: Chains) -> float | None:
    if np.ptp(chains) == 0:
        return None
    if len(chains) == 1:
        chains = chains[0, chains.size % 2 :].reshape(2, -1)
    with np.errstate(all="ignore"):
        # The tails' R-hat is undefined for a count with two values; the bulk's then stands alone.
        rhat = np.fmax(*(array_stats.rhat(chains, method=part) for part in ("z_scale", "folded")))
    return float(np.nan_to_num(min(rhat, 1e6), nan=1.0))


def _ess(chains: Chains, method: str = "bulk") -> float | None:
    if np.ptp(chains) == 0:
        return None
    with np.errstate(all="ignore"):
        ess = float(array_stats.ess(chains, method=method))
    return ess if np.isfinite(ess) else None


def _geweke_z(chain: Chains) -> float | None:
    """The mean of the first tenth against that of the last half."""
    early, late = chain[: max(len(chain) // 10, 8)], chain[len(chain) // 2 :]
    variance = sum(part.var() / (_ess(part[None], "mean") or 1.0) for part in (early, late))
    return float((early.mean() - late.mean()) / variance**0.5) if variance > 0 else None
