"""Write constraints.txt from what this environment holds: `make constraints`."""

import subprocess
import sys
from pathlib import Path

HEADER = """\
# Written by `make constraints`, and checked on every platform by `make wheels`.
# Where these have no wheel, pip says so at once and does not try to compile them.
--only-binary h5py,llvmlite,numba,numpy,scipy
"""
INTEL_MAC = "sys_platform == 'darwin' and platform_machine == 'x86_64'"
ELSEWHERE = "sys_platform != 'darwin' or platform_machine != 'x86_64'"
# Numba's last wheels for Intel Macs, and what they go with.
ON_INTEL_MAC = {"llvmlite": "0.45.1", "numba": "0.62.1", "numpy": "2.3.5"}


def main() -> None:
    freeze = [sys.executable, "-m", "pip", "freeze", "--exclude-editable"]
    lines = []
    for pin in subprocess.check_output(freeze, text=True).splitlines():
        name = pin.partition("==")[0]
        if name in ON_INTEL_MAC:
            lines += [f"{pin}; {ELSEWHERE}", f"{name}=={ON_INTEL_MAC[name]}; {INTEL_MAC}"]
        else:
            lines.append(pin)
    (Path(__file__).parents[1] / "constraints.txt").write_text(HEADER + "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
