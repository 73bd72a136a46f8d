"""A text file in any encoding as pieces of UTF-8 that hold whole lines."""

import codecs
import re
from collections.abc import Iterator

from device.errors import InputError
from device.files.content import Content

HEAD_BYTES = 4096
PIECE_BYTES = 1 << 19
MAX_LINE_BYTES = 1 << 16

LINE_END = re.compile(rb"\r\n?|\n")

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A code page does not name itself, but the right one shows words that an ECG's header has.
_CODE_PAGE_WORDS = {
    "cp1251": "экг|время|канал|отведение|частота",
    "gb18030": "心电|时间|通道|导联|采样",
    "cp932": "心電|時間|時刻|誘導",
    "cp949": "심전도|시간|채널",
    "cp850": r"(?<!\w)µv",
}
_PLAIN_EQUIVALENTS = {"\ufeff": "", "−": "-", "–": "-", "’": "'", "\x85": "\n", "\u2028": "\n"}
_FULL_WIDTH_OFFSET = ord("！") - ord("!")
_NO_BREAK_SPACE = "[\xa0\u2009\u202f]"
# Text has over this share of ASCII if its encoding is wide, and at most this of control codes.
_MIN_ASCII_SHARE, _MAX_CONTROL_SHARE = 0.9, 0.02


def find_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`; None if it is not text."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Digits in a wide encoding are padded with zero bytes.
    wide = ["utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"] if b"\0" in head else []
    for encoding in wide:
        text = head.decode(encoding, "ignore")
        if re.search("[\r\n]", text) and _share(r"[ -~\t\r\n]", text) > _MIN_ASCII_SHARE:
            return encoding
    if _share(r"[\0-\x08\x0e-\x1f]", head.rstrip(b"\0\x1a").decode("latin-1")) > _MAX_CONTROL_SHARE:
        return None
    if not head.strip(b"\0\xff"):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        for encoding, words in _CODE_PAGE_WORDS.items():
            if re.search(words, head.decode(encoding, "ignore").lower()):
                return encoding
        return "cp1252" if head.decode("utf-8", "ignore").isascii() else "utf-8"
    return "utf-8"


def _share(pattern: str, text: str) -> float:
    return len(re.findall(pattern, text)) / max(len(text), 1)


def read_pieces(
    content: Content, encoding: str, max_line_bytes: int = MAX_LINE_BYTES
) -> Iterator[bytes]:
    """Each piece ends with a line end, except a last line that has none, which comes alone."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    wide = encoding.startswith(("utf-16", "utf-32"))
    pending = b""
    while stored := content.read(PIECE_BYTES):
        if wide or not stored.isascii():
            stored = _normalised(decoder.decode(stored)).encode()
        if b"\0" in stored or b"\x1a" in stored:  # a logger's padding, DOS's end mark
            stored = stored.translate(None, b"\0\x1a")
        text = pending + stored
        _check_line_length(text, max_line_bytes)
        end = text.rfind(b"\n") + 1
        end = max(end, text.rfind(b"\r", end) + 1)
        pending = text[end:]
        if end:
            yield text[:end]
    if pending.strip():
        yield pending


def lines_of(piece: bytes, start: int = 0) -> Iterator[str]:
    """The lines from `start` on, cut only as they are asked for."""
    for end in LINE_END.finditer(piece, start):
        yield piece[start : end.start()].decode(errors="replace")
        start = end.end()
    if start < len(piece):
        yield piece[start:].decode(errors="replace")


def _normalised(text: str) -> str:
    """With typeset signs and full-width digits as ASCII, and no spaces between thousands."""
    if text.isascii():
        return text
    for typeset, plain in _PLAIN_EQUIVALENTS.items():
        text = text.replace(typeset, plain)
    text = re.sub("[！-～]", lambda wide: chr(ord(wide[0]) - _FULL_WIDTH_OFFSET), text)
    text = re.sub(rf"{_NO_BREAK_SPACE}(?<=\d.)(?=\d{{3}})", "", text)
    return re.sub(_NO_BREAK_SPACE, " ", text)


def _check_line_length(text: bytes, max_line_bytes: int) -> None:
    start = 0
    while len(text) - start > max_line_bytes:
        end = start + max_line_bytes + 1
        last = text.rfind(b"\n", start, end)
        start = (last if last >= 0 else text.rfind(b"\r", start, end)) + 1
        if not start:
            raise InputError(
                f"A line is over {max_line_bytes >> 10} kB long; "
                "save the file with one sample a line and one channel a column."
            )
