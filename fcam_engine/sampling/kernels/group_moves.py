"""Step 3 of the appendix: the groups' clusters S, with both pi and omega integrated out."""

import math

from numpy.random import Generator

from fcam_engine.sampling.kernels.categorical import draw_index
from fcam_engine.sampling.kernels.counts import (
    add_counts,
    clear_counts,
    log_evidence,
    log_predictive,
)
from fcam_engine.sampling.kernels.jit import kernel
from fcam_engine.sampling.kernels.random_draws import (
    accepts,
    choose_side,
    draw_below,
    log_rising,
    shuffle,
)
from fcam_engine.sampling.kernels.state import Integers, State
from fcam_engine.sampling.kernels.workspace import GroupSpace


@kernel
def update_groups(state: State, space: GroupSpace, rng: Generator) -> None:
    """Gibbs draws of each S_j, among the occupied clusters and one of the K - K+ empty ones."""
    scalars, counts, options, sizes = (
        state.scalars,
        state.cluster_counts,
        space.options.logs,
        space.sizes,
    )
    share = scalars.alpha / scalars.n_components
    count_sizes(state, sizes)
    for j in range(len(state.cluster)):
        own, k = state.group_counts[j], state.cluster[j]
        add_counts(counts[k], own, -1, scalars)
        sizes[k] -= 1
        if sizes[k] == 0:
            sizes[k] = sizes[scalars.n_clusters - 1]
            _close_cluster(k, state)
        n = scalars.n_clusters
        for k in range(n):
            options[k] = math.log(sizes[k] + share) + log_predictive(own, counts[k], 1.0, scalars)
        options[n] = math.log((scalars.n_components - n) * share) + log_evidence(own, scalars)
        k = draw_index(space.options, n + 1, rng)
        if k == n:
            clear_counts(counts[n], scalars)
            sizes[n] = 0
            scalars.n_clusters += 1
        state.cluster[j] = k
        add_counts(counts[k], own, 1, scalars)
        sizes[k] += 1


@kernel
def count_sizes(state: State, sizes: Integers) -> None:
    """J_k, the number of groups in each cluster."""
    for k in range(state.scalars.n_clusters):
        sizes[k] = 0
    for j in range(len(state.cluster)):
        sizes[state.cluster[j]] += 1


@kernel
def _close_cluster(k: int, state: State) -> None:
    """Put the last cluster in the place of cluster k, which is empty."""
    state.scalars.n_clusters -= 1
    last = state.scalars.n_clusters
    add_counts(state.cluster_counts[k], state.cluster_counts[last], 1, state.scalars)
    for j in range(len(state.cluster)):
        if state.cluster[j] == last:
            state.cluster[j] = k


@kernel
def split_or_merge_clusters(state: State, space: GroupSpace, rng: Generator) -> None:
    """Pick two groups; split their cluster if they share one, else merge theirs.

    With many groups, one group alone seldom has the evidence to leave. The allocation is
    sequential (Dahl and Newcomb, 2022).
    """
    scalars, members, sides = state.scalars, space.members, space.side_counts
    if len(state.cluster) < 2:
        return
    n = _list_members(state, members, rng)
    first, second = state.cluster[members[0]], state.cluster[members[1]]
    splitting = first == second
    n_merged = scalars.n_clusters if splitting else scalars.n_clusters - 1
    share = scalars.alpha / scalars.n_components

    clear_counts(sides[0], scalars)
    clear_counts(sides[1], scalars)
    log_chance, n_second = 0.0, 0
    for position in range(n):
        own, side = state.group_counts[members[position]], position
        if position > 1:
            log_odds = math.log((n_second + share) / (position - n_second + share))
            log_odds += log_predictive(own, sides[1], 1.0, scalars)
            log_odds -= log_predictive(own, sides[0], 1.0, scalars)
            given = -1 if splitting else int(state.cluster[members[position]] == second)
            side, log_step = choose_side(log_odds, given, rng)
            log_chance += log_step
        space.side[position] = side
        n_second += side
        add_counts(sides[side], own, 1, scalars)

    log_ratio = math.log(scalars.n_components - n_merged) - log_chance
    log_ratio += (
        log_rising(share, n_second) + log_rising(share, n - n_second) - log_rising(share, n)
    )
    log_ratio += log_evidence(sides[1], scalars) - log_predictive(sides[1], sides[0], 1.0, scalars)
    if not accepts(log_ratio if splitting else -log_ratio, rng):
        return
    target = scalars.n_clusters if splitting else first
    if splitting:
        clear_counts(state.cluster_counts[target], scalars)
        scalars.n_clusters += 1
    for position in range(n):
        if space.side[position] == 1:
            state.cluster[members[position]] = target
    add_counts(state.cluster_counts[second], sides[1], -1, scalars)
    add_counts(state.cluster_counts[target], sides[1], 1, scalars)
    if not splitting:
        _close_cluster(second, state)


@kernel
def _list_members(state: State, members: Integers, rng: Generator) -> int:
    """Two groups drawn at random, then in random order the others that share a cluster with one."""
    n_groups = len(state.cluster)
    first = draw_below(n_groups, rng)
    second = (first + 1 + draw_below(n_groups - 1, rng)) % n_groups
    members[0], members[1], n = first, second, 2
    for j in range(n_groups):
        shares = (
            state.cluster[j] == state.cluster[first] or state.cluster[j] == state.cluster[second]
        )
        if shares and j != first and j != second:
            members[n] = j
            n += 1
    shuffle(members[2:n], rng)
    return n
