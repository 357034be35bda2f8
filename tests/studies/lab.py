"""A small study whose answer is known: the drug halves every cell's firing."""

import numpy as np

RATE_HZ, N_FRAMES = 20, 1200
NAMES = ["a", "b", "c"]


def traces(n_spikes, seed, height=1.0):
    rng = np.random.default_rng(seed)
    jumps = np.zeros((len(NAMES), N_FRAMES))
    for own, n in zip(jumps, n_spikes * np.array([1, 1, 2]), strict=True):
        own[20 * rng.choice(np.arange(1, N_FRAMES // 20), n, replace=False)] = height
    calcium = [np.convolve(own, 0.85 ** np.arange(80))[:N_FRAMES] for own in jumps]
    return calcium + rng.normal(0, 0.05, jumps.shape)


def write(path, values, names=NAMES):
    path.parent.mkdir(exist_ok=True)
    table = np.column_stack([np.arange(values.shape[1]) / RATE_HZ, values.T])
    np.savetxt(path, table, "%.4f", ",", header=",".join(["time_s", *names]), comments="")


def write_study(folder, n_animals=3):
    """Returns the design's file."""
    lines = ["file,animal,field,condition,sex"]
    for n in range(n_animals):
        for condition, n_spikes in (("vehicle", 12 + 4 * n), ("drug", 6 + 2 * n + n % 2)):
            write(folder / f"m{n}" / f"{condition}.csv", traces(n_spikes, [n, n_spikes]))
            lines.append(f"m{n}/{condition}.csv,m{n},V1,{condition},{'FM'[n % 2]}")
    (design := folder / "design.csv").write_text("\n".join(lines) + "\n")
    return design
