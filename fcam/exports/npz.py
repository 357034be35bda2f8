"""NumPy's .npz, which loads without pickles. Dense arrays are neurons x frames."""

import shutil
import zipfile
from pathlib import Path

from numpy.lib import format as npy_format

from fcam.exports.arrays import DENSE_DTYPE, coclustering, small_arrays, spool_dense
from fcam.exports.contents import Contents


def write_npz(contents: Contents, path: Path) -> None:
    shape = (contents.n_neurons, contents.reading.n_frames)
    header = {"descr": DENSE_DTYPE.str, "fortran_order": False, "shape": shape}
    with zipfile.ZipFile(path, "w") as archive:
        for name, values in (small_arrays(contents) | coclustering(contents)).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy_format.write_array(member, values, allow_pickle=False)
        for name, spool in spool_dense(contents, path.parent).items():
            with (
                archive.open(f"{name}.npy", "w", force_zip64=True) as member,
                spool.open("rb") as rows,
            ):
                npy_format.write_array_header_1_0(member, header)
                shutil.copyfileobj(rows, member, 2**20)
            spool.unlink()
