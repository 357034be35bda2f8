"""Files that labs send and that are not read, each named for what it is, with the way out."""

from fcam.recordings.readers.context import Source

_EXTRACT = "Extract the cells' traces first, with suite2p, CaImAn, Minian or ImageJ."
_BY_FIRST_BYTES = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "It is a Python pickle, which could run code and is never loaded. "
        "Save the traces with np.save."
    ),
    (
        *(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"\xff\xd8\xff", b"RIFF"),
        *(b"\x1aE\xdf\xa3", b"ZISRAWFILE", b"\xda\xce\xbe\x0a", b"\x70\0\0\0", b"OLYMPUSRAW"),
    ): f"It is an image or a movie. {_EXTRACT}",
    (b"PAR1",): "It is a Parquet table. Convert it with pandas.read_parquet(path).to_csv(...).",
    (
        b"ARROW1",
        b"FEA1",
    ): "It is a Feather table. Convert it with pandas.read_feather(path).to_csv(...).",
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"): "It is R's own format. Save the table with write.csv.",
    (b"TDSm",): "It is LabVIEW's TDMS. Export the channels as CSV, for instance with npTDMS.",
    (
        b"ABF \0",
        b"ABF2\0",
    ): "It is an Axon ABF file. Export the channels as CSV, with pyABF or Clampfit.",
    (b"CDF\x05",): "It is netCDF in the CDF-5 format. Convert it with nccopy -k nc4.",
    (b"SQLite format",): "It is an SQLite database. Export the table of traces as CSV.",
    (b"Iout",): f"It is a region drawn in ImageJ, without its intensities. {_EXTRACT}",
    (b"%PDF",): "It is a PDF document. Send the numbers, as CSV or .npy.",
    (b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ"): (
        "It is an archive of a kind that is not read. Unpack it, or pack the files with zip."
    ),
}
_BY_ENDING = {
    ".isxd": "It is Inscopix's own format. Export the cell traces as CSV, in IDPS or with isx.",
    ".gpio": "It is Inscopix's raw GPIO file. Import it in IDPS, and export it as CSV.",
    ".sbx": f"It is a Scanbox movie. {_EXTRACT}",
    ".psydat": "It is a pickle of PsychoPy's, which is never loaded. Send the CSV beside it.",
    ".smr": "It is a Spike2 file. Export the channels as text or for MATLAB.",
    ".smrx": "It is a Spike2 file. Export the channels as text or for MATLAB.",
    ".ibw": "It is an Igor wave. Save it as delimited text, or as HDF5.",
    ".pxp": "It is an Igor experiment. Save the waves as delimited text, or as HDF5.",
}


def why_unreadable(source: Source, start: bytes) -> str | None:
    """From a file's first bytes. Its ending counts only for formats that have no mark."""
    for marks, reason in _BY_FIRST_BYTES.items():
        if start.startswith(marks):
            return reason
    if start[4:8] == b"ftyp":
        return f"It is a movie. {_EXTRACT}"
    if start[257:262] == b"ustar":
        return "It is a tar archive. Unpack it, or pack the files with zip."
    return _BY_ENDING.get(source.given_path.suffix.lower()) if b"\0" in start else None
