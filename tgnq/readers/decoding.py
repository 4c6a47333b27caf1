"""From a text file's bytes to its text."""

import codecs
import re
import unicodedata
from itertools import islice
from pathlib import Path

from tgnq._util.checks import warn
from tgnq._util.wording import argument, option
from tgnq.errors import FileError, OptionError
from tgnq.readers.source import read_bytes

# UTF-32's marks begin with UTF-16's, so they come first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["gb18030", "cp1252", "cp1250", "cp1251", "cp1253", "cp932", "cp949", "big5"]
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\x7b\x7d\x7e\x80-\xff]*")
# A single consonant, a vowel, and perhaps one of the six usual final consonants.
_SYLLABLE = re.compile("[ᄀᄂᄃᄅᄆᄇᄉᄋᄌᄎ-ᄒ][ᅡ-ᅵ][ᆨᆫᆯᆷᆸᆼ]?")
_ENOUGH_LETTERS = 16  # distinct ones, for a detector's word to be taken
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


def read_text(path: Path, encoding: str | None) -> str:
    """Return the file's text, with every line ended by a line feed."""
    raw = read_bytes(path)
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    # A mark outranks the option, which may be meant for another of the files being read.
    encoding = marked or encoding or _detect(raw, path)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise OptionError(
            f"{argument('encoding')} must name a text encoding, such as 'cp1252' or 'gbk'; got "
            f"{encoding!r}."
        ) from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FileError(
            f"{path}, line {line}: the text is not valid {encoding}. Save the file again as "
            f"UTF-8, or name its encoding, as in {option('encoding', 'cp1252')}."
        ) from None
    if _CONTROL.search(text, 0, 4096):
        raise _not_text(path)
    # Fixed-width exports pad with NUL, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\0", "").replace("\ufeff", "").removesuffix("\x1a")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _not_text(path: Path) -> FileError:
    return FileError(
        f"{path} is neither text nor a format that tgnq reads, such as Excel, Parquet, Stata, "
        "R or netCDF. Export it as CSV."
    )


def _detect(raw: bytes, path: Path) -> str:
    start = raw[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if raw.isascii() or _decoded(raw, "utf-8") is not None:
        return "utf-8"
    if _CONTROL.search(start.decode("latin-1")):
        raise _not_text(path)
    return _code_page(raw, path)


def _code_page(raw: bytes, path: Path) -> str:
    # Digits and separators tell nothing and drown a detector, so only the other words are judged.
    words = list(dict.fromkeys(m[0] for m in islice(_NON_ASCII_WORD.finditer(raw), 200_000)))
    in_utf8 = sum(_decoded(word, "utf-8") is not None for word in words)
    sample = b" ".join(words[:2000])
    hangul, everyday = _hangul(sample)
    if everyday or hangul >= _ENOUGH_LETTERS:
        return _korean_or_refusal(sample, hangul, path)
    if _is_chinese(sample):
        return "gb18030" if hangul < 4 else _guessed("gb18030", sample, path)
    if 4 * in_utf8 >= len(words):
        return "utf-8"  # with stray bytes, which decoding will point at
    if _is_western(sample):
        return "cp1252"
    return _ask_detector(sample, path)


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_chinese(sample: bytes) -> bool:
    """Whether GBK gives mostly everyday characters, which other code pages rarely do."""
    text = _decoded(sample, "gb18030")
    # An accent inside a Latin word, joined with the letter after it, can pass for a character.
    if text is None or not re.search(r"(?<![A-Za-z])[^\x00-\x7f]|[^\x00-\x7f]{2}", text):
        return False
    codes = [char.encode("gb18030") for char in set(text) if not char.isascii()]
    everyday = [code for code in codes if 0xA1 <= code[0] <= 0xD7 and code[1] >= 0xA1]
    return len(everyday) >= 0.7 * len(codes)


def _hangul(sample: bytes) -> tuple[int, bool]:
    """Count the syllables if cp949 gives mostly Korean, and say if they are everyday ones.

    The bytes of Korean syllables are everyday Chinese characters in GBK.
    """
    letters = {char for char in _decoded(sample, "cp949") or "" if not char.isascii()}
    syllables = [
        char for char in letters if "가" <= char <= "힣" and min(char.encode("cp949")) > 0xA0
    ]
    if not letters or len(syllables) < 0.75 * len(letters):
        return 0, False
    everyday = sum(bool(_SYLLABLE.fullmatch(unicodedata.normalize("NFD", s))) for s in syllables)
    return len(syllables), everyday >= 0.75 * len(letters)


def _korean_or_refusal(sample: bytes, n_syllables: int, path: Path) -> str:
    from charset_normalizer import from_bytes

    # The detector passes over text of a few letters, hence the repeats.
    matches = from_bytes(b" ".join([sample] * 8), cp_isolation=["cp949", "gb18030"])
    chaos = {match.encoding: match.chaos for match in matches}
    if chaos.get("cp949", 1) < chaos.get("gb18030", 1):
        return "cp949" if n_syllables >= _ENOUGH_LETTERS else _guessed("cp949", sample, path)
    korean, chinese = (sample.decode(name, "replace")[:20] for name in ("cp949", "gb18030"))
    raise FileError(
        f"{path} is not in UTF-8, and may hold {korean!r} or {chinese!r}. Pass "
        f"{option('encoding', 'cp949')} for the first or {option('encoding', 'gbk')} for the "
        "second, or save the file as UTF-8."
    )


def _is_western(sample: bytes) -> bool:
    """Whether Windows-1252 gives Latin words with an accent here and there."""
    text = _decoded(sample, "cp1252")
    if text is None:
        return False
    unlikely = re.compile(r"[^\x00-\x7f]{4}|^[^\x00-\x7f]{3}$|[£¥³¹¼½¾¿¯±]\w*[A-Za-z]|[a-z][ŸŒ]")
    words = text.split(" ")
    return sum(bool(unlikely.search(word)) for word in words) <= 0.1 * len(words)


def _ask_detector(sample: bytes, path: Path) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    encoding = best.encoding if best is not None else "gb18030"
    return _guessed(encoding, sample, path, go_on=encoding in ("gb18030", "cp1252"))


def _guessed(encoding: str, sample: bytes, path: Path, go_on: bool = True) -> str:
    """Warn of the guess, or refuse the file."""
    message = (
        f"{path} is not in UTF-8, and its encoding cannot be told for certain. Read as {encoding} "
        f"it holds {sample.decode(encoding, 'replace')[:20]!r}: if that is right, pass "
        f"{option('encoding', encoding)}. Otherwise name the right one, such as 'gbk' or "
        "'cp1252', or save the file as UTF-8."
    )
    if not go_on:
        raise FileError(message)
    warn(message)
    return encoding
