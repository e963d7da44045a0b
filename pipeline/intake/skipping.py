"""Files that their name alone shows to hold no table."""

import re
from pathlib import PurePath

_BY_SUFFIX = {
    suffix: reason
    for reason, suffixes in {
        "an unfinished or temporary file": "part partial filepart tmp temp crdownload download swp lock lck",
        "a backup copy": "bak old orig",
        "a PDF, not a table": "pdf",
        "a document, not a table": "doc docx odt rtf ppt pptx odp md rst htm html eml msg license",
        "a picture or a recording": "jpg jpeg png gif bmp tif tiff svg webp heic mp3 mp4 mov avi",
        "a settings file": "toml ini cfg yaml yml",
        "a program or a shortcut": "exe dll bat cmd ps1 sh py lnk url",
        "a checksum or a signature": "md5 sha1 sha256 sig asc p7s",
        "a database or system file": "db db-wal db-shm db-journal sqlite sqlite3",
    }.items()
    for suffix in suffixes.split()
}
_ABOUT = re.compile(r"(read_?me|licen[cs]e|copying|notice|changelog)([-_.][a-z]{2,3})?(\.txt)?")


def skip_reason(path: PurePath) -> str | None:
    """Say why a file of this name is not worth opening, or return None if it may hold a table."""
    name = path.name.lower()
    suffix = path.suffix.lower().removeprefix(".")
    if name.startswith(("~$", ".~lock")):
        return "the lock file of an open workbook"
    if name.startswith(".") or "__MACOSX" in path.parts:
        return "a hidden file"
    if name.endswith("~"):
        return "a backup copy"
    if _ABOUT.fullmatch(name) and suffix not in ("csv", "tsv", "xls", "ods", "zip", "gz"):
        return "a document, not a table"
    return _BY_SUFFIX.get(suffix)
