"""What the name of a table's column says: its unit, and whether it is a time or a label."""

import re
import unicodedata

# What follows a name, be it a unit or not.
SUFFIX = re.compile(r"\s*(\(.*\)|\[.*\]|/.*| in .*)$")
UNITS_OF_TIME = ("ns", "us", "µs", "ms", "s", "sec", "min", "h", "hr", "d", "a", "y", "yr")
UNIT_WORD = re.compile(
    r"[fpnuμmcdhkMG]?(?:[mgsAKNJWVCFSTHLlMU]|mol|Hz|Pa|eV|Ω|[Oo]hm|bar|Da|cal|rad|Gy|Bq|bp|IU)|"
    r"[hdayt]|°[CFK]?|Å|kT|k_?BT|OD|(?i:a\.?u\.?|arb\.?|per|atm|ha|psi|rpm|cfu|mmhg|torr|"
    r"pp[mb]|r[fl]u|mfi|"
    r"(?:sec|min|hr|yr|wk|second|minute|hour|day|week|month|year|generation|deg|degree|kelvin|"
    r"met(?:er|re)|lit(?:er|re)|gram|mole|volt|cell|molecule|count|unit|individual|particle)s?|"
    r"copies|dimensionless|unitless)"
)
RESCALING = re.compile(
    r"[%‰]|(?i:\b(?:percent|log\w*|ln|lg|db)\b)|10(?:\^|\*\*|0|[⁻²³⁴-⁹])|\de-?\d"
)
REMARKS = re.compile(r"(?i:(note|remark|comment|label|description)s?)")
UNNAMED = re.compile(r"|unnamed: \d+(\.\d+)?|\.\.\.1|level_0|index|no\.|nr\.|n°|#")
ROW_NUMBER = re.compile(r"[Ii]dx?|ID|[Rr]ow|[Nn][or]")
COUNTER = re.compile(
    r"(?i:[inx]|(step|sample|frame|record|obs|observation|number|reading|scan|cycle|point|run|"
    r"iter|iteration|measurement|messung)([ _]?(no\.?|nr\.?|number|id|#))?|序号)"
)
TIME_WORD = (
    r"time|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間|시간|elapsed|second|minute|hour|day|"
    r"week|month|year"
)
# A capital T is more often a temperature.
TIME = re.compile(rf"t|t_\w+|t\.?\d+|(?i:(elapsed[ _]?)?({TIME_WORD})s?\d*([ _.].*)?|tage?|jahr)")
PLAIN_TIME = re.compile(r"(?i:(elapsed[ _]?)?time|zeit|temps|tiempo)")
HINT_OF_TIME = re.compile(rf"(?i:{TIME_WORD}|dauer|duration|durée|\b(secs?|mins|hrs?)\b)")


def plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def bare(name: str) -> str:
    return SUFFIX.sub("", name)


def unit_of(name: str) -> str:
    """What follows the name, without its brackets."""
    return name[len(bare(name)) :].removeprefix(" in ").strip(" ()[]/")


def without_unit(name: str) -> str:
    """k for `k (1/s)`, and x for `x(0)`. `k (log10)`, `k (%)` and `k[1]` are other things than k,
    so a suffix that is not made of known units stays."""
    if not (suffix := SUFFIX.search(name)) or RESCALING.search(suffix[1]):
        return name
    text = unicodedata.normalize("NFKC", suffix[1].removeprefix(" in ")).replace("−", "-")
    text = re.sub(r"(?<=[^\W\d])\^?\{?-?\d(\.5)?\}?|\^\(?[-\d./]+", " ", text)  # powers
    words = [word for word in re.split(r"[\s()\[\]/*·⋅√]+", text) if word]
    if "/" in text.strip("/"):
        words = words[:2]  # the rest may say of what, as in mg/kg body weight
    is_unit = all(word in ("1", "-") or UNIT_WORD.fullmatch(word) for word in words)
    return bare(name) if (is_unit and suffix[0] != "[1]") or suffix[1] == "(0)" else name


def hints_at_time(name: str) -> bool:
    """As SimTime and `age (h)` do, though a lifetime is a value like any other."""
    unit = name[len(bare(name)) :].strip(" ()[]/")
    return bool(HINT_OF_TIME.search(bare(name))) or unit in UNITS_OF_TIME


def matches(wanted: str, names: list[str]) -> list[int]:
    """The columns that may be meant. Case tells symbols apart, as T from t, but not words."""
    if exact := [i for i, name in enumerate(names) if name == wanted]:
        return exact
    forms = [(name, bare(name), re.sub(r"^\d+:", "", bare(name))) for name in names]
    found = [i for i, each in enumerate(forms) if plain(wanted) in map(plain, each)]
    return [i for i in found if len(wanted) < 3 and wanted in forms[i]] or found
