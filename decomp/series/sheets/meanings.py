"""What the name of a column or of a register says that it measures, in the languages of common meter portals."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum


class Meaning(IntEnum):
    """From the likeliest to be a site's load to the least likely."""

    CONSUMPTION = 0
    IMPORT = 1
    UNKNOWN = 2
    SUPPLY = 3
    OTHER = 4


_WORDS = {  # the first that fits counts
    Meaning.OTHER: (
        r"\b(costs?|price|preis|prix|precio|prijs|kosten|rate|charges|temp|temperature?|volt\w*|current|amps?|hz|soc"
        r"|gas|water|frequency|factor|forecast|[km]?varh?|[km]?vah?|duration|length|minutes|id|serial|mp[ra]n|nmi|ean"
        r"|prm|cups|esiid|account|number|version|week\w*|status|quality|flag|code|index|row|eur|usd|gbp)\b|[$€£%°]"
        r"|contrac?t|last year|previous|vorjahr"
        r"|rea[ck]tiv|réactiv|blind|nummer|identif|self.?consum|autoconsom|eigenverbrauch|^meter( no\W?)?$|^n[or]\W?$"
    ),
    Meaning.SUPPLY: (
        r"export|generat|produ[ckz]|solar|\bpv\b|\bwind\b|feed.?in|inje[ck]t|einspeis|erzeug|surplus|received|returned"
        r"|terug|opwek|oddan|immess|vertid|exceden|batter|charg|to grid|tuotanto|генерац|выработ|отдач"
        r"|(?<!\S)-a\b|\ba-(?!\w)|\b2\.(8|29)\.0\b|反向|発電|売電|发电|發電|발전"
    ),
    Meaning.IMPORT: (
        r"import|delivered|offtake|afname|bezug|prelev|soutir|pobór|pobran|purchased|from grid|odběr|買電|正向"
        r"|\+a\b|\ba\+|\b1\.(8|29)\.0\b"  # the meter's own codes
    ),
    Meaning.CONSUMPTION: (
        r"consum|\bconso|usage|\bused?\b|(\b|controlled)loads?\b|demand|\bhome\b|facility|verbrauch|last\b|lastgang|verbruik"
        r"|forbru[kg]|förbruk|kulutus|zużycie|spotřeba|spotreba|fogyaszt|tüketim|κατανάλωση|потреблен|нагрузк|спожив"
        r"|使用|需要|消費|用电|用電|负荷|負荷|負載|사용|부하|수요"
    ),
}
_IN_HEADERS = r"дата|время|квт|мощност|日時|時刻|電力|日期|时间|時間|일시|시간|전력|août|energía|\bdía|\baño|ción\b"
_BETWEEN_WORDS = r"(?<=[a-z])(?<!\bk)(?=[A-Z])|(?<=GMT|UTC)(?=[A-Z][a-z])"
_TARIFF_PERIOD = re.compile(
    r"\b(day|night|dag|nacht|tag|jour|nuit|(on|off|mid).?peak|peak|shoulder|t[1-4]|[hn]t|h[pc]|high|low|normaal|dal"
    r"|pleines|creuses|tariff? ?[1-4]|general ?usage|controlled ?load( ?[12])?)\b"
)


def words(name: str) -> str:
    """A name in lower case, with spaces between its words."""
    spaced = re.sub(_BETWEEN_WORDS, " ", unicodedata.normalize("NFKC", name).replace("_", " "))
    return " ".join(spaced.lower().split())


def meaning(name: str) -> Meaning:
    return next((found for found, pattern in _WORDS.items() if re.search(pattern, words(name))), Meaning.UNKNOWN)


def are_registers(names: Sequence[str]) -> bool:
    """Whether the names differ only in a tariff period, as `Import Day` and `Import Night` do."""
    rests = {_TARIFF_PERIOD.sub("#", words(name)) for name in names}
    return len(set(names)) > 1 and len(rests) == 1 and "#" in rests.pop()


def likeliest_load(names: Sequence[str]) -> list[str]:
    """The name that stands for the load, or the registers that add up to it. Empty where the names leave a doubt."""
    best = min(map(meaning, names), default=Meaning.OTHER)
    found = [name for name in names if meaning(name) == best]
    whole = [name for name in found if re.fullmatch(r"(total )?(consumption|usage|load)( ?[(\[].*)?", words(name))]
    found = whole if len(whole) == 1 else found
    return found if best <= Meaning.UNKNOWN and (len(found) == 1 or are_registers(found)) else []


def telling_letters(text: str) -> int:
    """How many letters beyond ASCII lie in known words. A text that was decoded wrongly has none."""
    known = "|".join([_IN_HEADERS, *(_WORDS[found] for found in _WORDS if found != Meaning.OTHER)])
    return sum(not letter.isascii() for found in re.finditer(known, words(text)) for letter in found[0])
