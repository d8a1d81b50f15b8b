"""Turn the bytes of text files into text."""

import codecs
import re
from collections.abc import Iterable

from workbench.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A few place names are too little text for a statistical detector. So each Latin code page lists the accented letters
# of its languages, and the page that best fits one language is chosen. The first listed wins a tie.
_ALPHABETS = {
    "windows-1252": ("äöüßé", "àâæçéèêëîïôœùûü", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìòù", "åäæéöø", "áæðéíóöú"),
    "windows-1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľĺňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "windows-1254": ("çğıİöşüâ",),
    "windows-1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
    "mac-roman": ("äöüßé", "àâçéèêëîïôùûü", "áéíñóúü", "áàâãçéêíóôõú", "åäæéöø"),
    "cp850": ("äöüßé", "àâçéèêëîïôùûü", "áéíñóúü"),
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_HANGUL = (  # the commonest syllables in Korean names of places and firms
    "가강거경계고공과관광구국군권금기김나남내녕노논농단달담당대덕도동두라래로류리마매명모목무문물미민밀박반방배백법보복본봉부북"
    "분비사산삼상서석선성세센소속송수순스시신아안야양업여역연영예오옥온완용우운울원월유은을음의이익인일자장재전점정제조종주중"
    "지진창척천철청초춘충치택터태통파판평포하한함합항해현호홍화회흥객"
)
_HANZI = (  # those in Chinese names of places and firms whose bytes are also Korean
    "安鞍澳百包保北滨波部仓昌常长厂超潮成城春川大岛德地店东都度尔二方分丰佛福甘港高工公古莞广贵桂国哈海汉杭合河黑衡红呼湖户华"
    "淮黄徽惠货吉济集嘉家建江金津锦京九开客口库昆拉兰廊莱丽连辽林临流柳龙路洛马门蒙绵明南内宁配平普齐青清庆区泉"
)
_SIGNS = "€°\u00a0–—‘’“”„…«»×"
_WORD = re.compile(rb"[^\x00-\x2f:;]+")


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the bytes show, or None if they are in a code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    valid = len(text) - len(text.encode("ascii", "ignore")) - broken
    return "utf-8" if valid >= 3 * broken else None  # a stray byte makes damaged UTF-8, not a code page


def is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "replace").encode() == data


def known_encoding(name: object) -> str:
    try:
        b"id".decode(str(name).strip(), "replace")
    except (LookupError, ValueError):
        remedy = "Name one such as utf-8, windows-1252, windows-1250, shift-jis or gbk."
        raise InputError(f"There is no encoding '{name}'. {remedy}") from None
    return str(name).strip()


def likely_code_page(files: Iterable[bytes]) -> tuple[str, str]:
    """The likeliest code page, and a few words read with it. All files get the same one, so that their ids agree."""
    lines = (line for data in files for line in data.splitlines() if not line.isascii())
    words: dict[bytes, None] = {}
    for line in lines:
        words.update(dict.fromkeys(word for word in _WORD.findall(line) if not word.isascii()))
        if len(words) > 500:
            break
    sample = b" ".join(words)
    encoding = max(_ALPHABETS, key=lambda page: _fit(sample.decode(page, "replace"), _ALPHABETS[page]))
    high = sum(byte > 127 for byte in sample)
    in_runs = sum(map(len, re.findall(rb"(?:[\x80-\xff][@-~]?){3,}", sample)))
    if chinese := _is_chinese(sample):
        encoding = "gb18030"
    if not chinese and 2 * in_runs > high > len(
        re.findall(rb"[A-Za-z]", sample)
    ):  # whole words outside ASCII: not a Latin script
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join([sample] * 8), cp_isolation=_OTHER_SCRIPTS).best():
            encoding = best.encoding.replace("cp125", "windows-125")
    return encoding, ", ".join(f"'{word.decode(encoding, 'replace')[:30]}'" for word in list(words)[:3])


def _is_chinese(sample: bytes) -> bool:
    """Whether the bytes are GBK: nearly all pairs are among the 3,755 common characters, and another script fits less.

    Korean uses only the first 25 of their 40 rows. Cyrillic, Greek, Arabic and Thai words often have an odd length.
    """
    runs = re.findall(rb"[\x80-\xff]+", sample)
    pairs = [run[at : at + 2] for run in runs for at in range(0, len(run), 2)]
    common = [pair for pair in pairs if len(pair) == 2 and 0xB0 <= pair[0] <= 0xD7 and pair[1] > 0xA0]
    if (
        max(map(len, runs), default=0) < 4
        or len(common) < 0.8 * len(pairs)
        or sum(len(run) % 2 for run in runs) > len(runs) / 10
    ):
        return False
    if any(pair[0] > 0xC8 for pair in common):
        return any(byte < 0xC0 or byte > 0xDF for pair in common for byte in pair) or len(common) < 3
    korean, chinese = (b"".join(common).decode(page, "replace") for page in ("cp949", "gbk"))
    return sum(sign in _HANZI for sign in chinese) > sum(sign in _HANGUL for sign in korean)


def _fit(text: str, alphabets: tuple[str, ...]) -> float:
    """The share of non-ASCII characters that one language has. A sign or capital inside a word counts against it."""
    unusual = [character for character in text if not character.isascii()]
    odd = len(re.findall(r"(?<=[a-z])(?:[À-Þ€°–—…«»„“](?=[a-z]))", text))
    signs = sum(character in _SIGNS for character in unusual) + len(re.findall(r"[£¥](?![^\W\d])", text))
    letters = max(sum(item in alphabet or item.lower() in alphabet for item in unusual) for alphabet in alphabets)
    return (letters + signs - odd) / max(len(unusual), 1)


def decode(data: bytes, encoding: str, file: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        remedy = "Type that line again, or save the file as CSV UTF-8, or give the setting encoding."
        raise InputError(f"Line {line} of '{file}' is not {encoding} text. {remedy}") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"'{file}' is not text: line {line} holds a zero byte. Save it as CSV or as a workbook.")
    return text
