"""Members' codes as the start of a file name, safe and distinct on Linux, macOS and Windows."""

import hashlib
import re
import string
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable
from urllib.parse import quote

# % and ~ are our own marks. A leading dot hides a file, and Windows takes CON.anything for a device.
_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*%~]|^[. ]')
_DEVICE = re.compile(r"^((?:CON|PRN|AUX|NUL|COM\d|LPT\d) *)\.", re.IGNORECASE)
_STEM_BYTES = 160


def file_stems(codes: Iterable[str]) -> dict[str, str]:
    """Codes that a file system could take for each other are told apart by a digest. The one in capitals needs none."""
    stems = {code: _escaped(code) for code in codes}
    sharing = Counter(map(_folded, stems.values()))
    for code, stem in stems.items():
        clashes = sharing[_folded(stem)] > 1 and not (code.isascii() and code == code.upper())
        if clashes or len(stem.encode()) > _STEM_BYTES:
            start = stem.encode()[:_STEM_BYTES].decode(errors="ignore")
            stems[code] = f"{start}~{hashlib.sha256(code.encode()).hexdigest()[:12]}"
    return stems


def _escaped(code: str) -> str:
    stem = _DEVICE.sub(r"\1%2E", _UNSAFE.sub(lambda unsafe: f"%{ord(unsafe[0]):02X}", code))
    try:
        stem.encode(sys.getfilesystemencoding())
    except UnicodeEncodeError:
        return quote(stem, safe=string.punctuation + " ")
    return stem


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFD", stem.upper().casefold())
