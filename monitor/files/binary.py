"""Name the binary formats that we do not read, so that a refusal can say what to do."""

import re
from typing import BinaryIO

from monitor.files.collector import NotThisFormatError

_TABLES = {
    "a Parquet file": rb"PAR1",
    "an Arrow or Feather file": rb"ARROW1|FEA1",
    "an ORC file": rb"ORC[\x00-\x1f]",
    "an Avro file": rb"Obj\x01",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02\x05]",
    "an SQLite database or a GeoPackage": rb"SQLite format 3\x00",
    "an Access database": rb"....Standard (Jet|ACE) DB",
    "a shapefile": rb"\x00\x00\x27\x0a\x00",
    "a dBase table": rb"\x03.[\x01-\x0c][\x01-\x1f]...\x00",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an R data file": rb"RD[AX]\d\n|X\n\x00\x00",
    "a Stata file": rb"<stata_dta>",
    "an SPSS file": rb"\$FL[23]",
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
}
_ARCHIVES = {"7z": rb"7z\xbc\xaf", "RAR": rb"Rar!\x1a", "Zstandard": rb"\x28\xb5\x2f\xfd"}
EXPORT = "Export the table as CSV"


class BinaryDataError(NotThisFormatError):
    """The content is no text in any encoding."""


def refuse_binary(stream: BinaryIO) -> None:
    """Raise if a stream begins as one of those formats does."""
    stream.seek(0)
    head = stream.read(32)
    for name, magic in (_TABLES | _ARCHIVES).items():
        if re.match(magic, head, re.DOTALL):
            what, advice = (name, EXPORT) if name in _TABLES else (f"a {name} archive", "Unpack it")
            raise BinaryDataError(f"this is {what}, which we do not read. {advice}")
