"""Every speed figure from one run: `python -m benchmarks.speed [ROW...]`. Keep the machine idle."""

import sys

from benchmarks import engine_speed, service_speed
from fcam_engine.compilation import warm_up


def main(names: list[str]) -> None:
    rows = {row.__name__: row for row in (*engine_speed.ROWS, *service_speed.ROWS)}
    warm_up()
    for name in names or rows:
        figures = "  ".join(f"{key} {value:.4g}" for key, value in rows[name]().items())
        print(f"{name:<16}{figures}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
