"""Running the chains, side by side if there are cores, until they have converged."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np

from fcam_engine.presets import given
from fcam_engine.sampling.chain import Chain
from fcam_engine.sampling.diagnostics import has_converged
from fcam_engine.sampling.draws import Draws
from fcam_engine.sampling.kernels.iteration import EXACT, PUBLISHED
from fcam_engine.sampling.kernels.state import Data, Prior, Records
from fcam_engine.sampling.start import Start
from fcam_engine.settings import MIN_KEPT_DRAWS, Mcmc

FIRST_CHECK = 600
"""Kept iterations a chain at the first check of convergence."""
GROWTH = 1.1
LEAST_BURN_IN = 200
MAX_KEPT = 15_000
MAX_DRAWS = 2_000
"""Over all chains. These give PPS, rates and clusters; every kept iteration gives the scalars."""
MAX_DRAWN_SPIKES = 6_000_000


@dataclass(frozen=True, eq=False)
class Sample:
    scalars: Records
    """Chains x kept iterations."""
    draws: Draws
    mcmc: Mcmc
    """With the run's length as it turned out."""
    seconds: float


def sample(
    data: Data,
    prior: Prior,
    mcmc: Mcmc,
    report: Callable[[float], None],
    threads: Callable[[], int],
) -> Sample:
    began = time.perf_counter()
    sampler = PUBLISHED if mcmc.sampler == "published" else EXACT
    chains = []
    for number, seed in enumerate(np.random.SeedSequence(mcmc.seed).spawn(given(mcmc.chains))):
        rng = np.random.Generator(np.random.SFC64(seed))
        chains.append(Chain(sampler, Start.of_chain(number, rng), data, prior, rng))
        report(0.0)
    with ThreadPoolExecutor(len(chains)) as pool:
        for kept in _stages(mcmc):
            for chain in chains:
                chain.plan(kept, MAX_DRAWS // len(chains), MAX_DRAWN_SPIKES // len(chains))
            for _ in _run(chains, pool, threads):
                done = sum(chain.iterations for chain in chains) / len(chains)
                report(done / mcmc.iterations if mcmc.iterations else done / (done + FIRST_CHECK))
            scalars = np.stack([chain.kept_scalars() for chain in chains])
            if mcmc.iterations or has_converged(scalars):
                break
    thinning = max(chain.thinning for chain in chains)
    draws = Draws.joined([chain.kept_draws(thinning) for chain in chains])
    resolved = mcmc.model_copy(update={"iterations": kept.stop, "burn_in": kept.start})
    return Sample(scalars, draws, resolved, time.perf_counter() - began)


def _stages(mcmc: Mcmc) -> Iterator[range]:
    """The iterations to keep, for ever longer runs."""
    thin = given(mcmc.thin)
    if mcmc.iterations:
        yield range(
            mcmc.iterations // 4 if mcmc.burn_in is None else mcmc.burn_in, mcmc.iterations, thin
        )
        return
    length = max(FIRST_CHECK, MIN_KEPT_DRAWS * thin)
    while True:
        burn_in = max(LEAST_BURN_IN, length // 14) if mcmc.burn_in is None else mcmc.burn_in
        yield range(burn_in, burn_in + length, thin)
        if length >= MAX_KEPT:
            return
        length = min(int(length * GROWTH), MAX_KEPT)


def _run(
    chains: list[Chain], pool: ThreadPoolExecutor, threads: Callable[[], int]
) -> Iterator[None]:
    """Finish the chains' plans, pausing after each chunk."""
    running: dict[Future[None], Chain] = {}
    while running or not all(chain.finished for chain in chains):
        waiting = [
            chain for chain in chains if chain not in running.values() and not chain.finished
        ]
        waiting.sort(key=lambda chain: chain.iterations)
        allowed = max(1, threads())
        if allowed == 1 and not running:
            waiting[0].run_chunk()
        else:
            for chain in waiting[: max(0, allowed - len(running))]:
                running[pool.submit(chain.run_chunk)] = chain
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                del running[future]
                future.result()
        yield
