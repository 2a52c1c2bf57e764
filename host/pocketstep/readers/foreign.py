"""Names the kinds of file that are not read, and says how to convert each."""

import re

from pocketstep.readers.table import NoAcceleration

_EXPORT_CSV = "Give the recording itself, exported as CSV."
_AS_FRAME = "Save it as CSV, or load it in Python and give it to pocketstep.count."
ACTIGRAPH_ADVICE = "Export the raw samples as CSV: in ActiLife, or with the Python package pygt3x."

# What a file starts with, what it is then, and what to do.
_KINDS = (
    (
        rb"MD\xfc\x03|MD.{1022}AX\xfc\x01|RIFF.*(Axivity|Channel-1: Accel)",
        "an Axivity CWA or WAV file",
        "Convert it to CSV with OmGui (Export, Raw CSV), or with the Python package actipy.",
    ),
    (
        rb"(\xef\xbb\xbf)?\s*Device Identity\s",
        "a GENEActiv .bin file",
        "Convert it to CSV with the GENEActiv software (Data Converter), or read it with the "
        "Python package actipy.",
    ),
    (
        rb".*(UBIT_LOG_FS|<!--FS_START)|\s*<.*micro:?bit",
        "a micro:bit data log",
        "Open it in a browser, and press Download to get it as CSV.",
    ),
    (
        rb"SQLite format 3.*epochlength|SQLite format 3.*dataTimestamp",
        "an ActiGraph .agd file of epoch counts",
        ACTIGRAPH_ADVICE,
    ),
    (rb"SQLite format 3", "an SQLite database", _EXPORT_CSV),
    (rb".{8}\.FIT", "a FIT file", "Convert it to CSV with FitCSVTool from Garmin's FIT SDK."),
    (rb"[\xa3\xbf]iprotected", "Edge Impulse's CBOR", "Export the sample as JSON or CSV."),
    (rb"PAR1", "a Parquet file", _AS_FRAME),
    (rb"\x89HDF\r\n", "an HDF5 file", _AS_FRAME),
    (rb"\x93NUMPY", "a NumPy file", _AS_FRAME),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|II\*\0|MM\0\*|RIFF.{4}WEBP|.{4}ftyp(hei|avif)",
        "a picture",
        _EXPORT_CSV,
    ),
    (rb"RIFF|.{4}ftyp|ID3[\x02-\x04]|OggS\0", "sound or video", _EXPORT_CSV),
    (rb"%PDF-", "a PDF document", _EXPORT_CSV),
    (rb"\s*<(\?xml|!DOCTYPE|!doctype|html|phyphox|gpx)", "XML or a web page", _EXPORT_CSV),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with `git lfs pull`."),
    (
        rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar",
        "an archive other than zip or gzip",
        "Unpack it first.",
    ),
)
_BINARY_SHARE = 0.02  # text has fewer control characters than this


def check_kind(start: bytes) -> None:
    """Refuse a file that starts like a known kind that is not read."""
    for magic, kind, fix in _KINDS:
        if re.match(magic, start, re.S):
            raise not_read(kind, fix)


def check_not_binary(start: bytes) -> None:
    """Refuse a file that starts with more control characters than a text has."""
    if len(re.findall(rb"[\x01-\x08\x0e-\x1a]", start)) > _BINARY_SHARE * len(start):
        raise NoAcceleration(
            "is a binary file of a kind that pocketstep does not read.",
            "Export the recording as CSV.",
        )


def not_read(kind: str, fix: str) -> NoAcceleration:
    """Return the error for a file of `kind`."""
    return NoAcceleration(f"is {kind}, which pocketstep does not read.", fix)
