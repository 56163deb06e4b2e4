"""What the name of a column, a register or a file says that it holds, in the languages of common exports."""

import re

# The first that matches counts, so "solar export" is not taken for solar.
_ROLES = {
    "": r"self.?cons|eigenverb|autoconsu|rea[ck]?tiv|blind|phs|phase|\bl[123]\b|\bdc|voltage|current|max\b|min\b|soc\b"
    r"|^totals |\bgas\b|\bwater\b|dire[ck]t\w* (verbr|consum|used)|\b[3-8] (7|8|29) \d\b",
    "export": r"export|eksport|feed.?in|fed\b|inje[cçt]|ein(ge)?speis|received|returned|terug|sold|to.grid|vertid"
    r"|immess|surplus|exceden|odda[nw]|dodávk|^b\d$|\b2 (7|8|29) \d\b|(^| )(-[ap]|[ap]-)( |$)",
    "battery": r"batter",
    "grid": r"import|purchas|afname|offtake|levering|bez[ou]g|pob[oó]r|pobran|odběr|soutir|prel[eè]v|preliev"
    r"|delivered|grid(?!ms)|\bnet\b|netz"
    r"|^e\d$|\b1 (7|8|29) \d\b|(^| )(\+[ap]|[ap]\+)( |$)",
    "wind": r"wind",
    "solar": r"\bpv|solar|\binv|yield|produ[ck]|genera[tc]|erzeug|ertrag|\b[ep]ac\b|totw\b",
    "load": r"load|conso?[um]m?|demand|usage|\bused\b|verbrauch|verbruik|f[oö]rbru[gk]|kulutus|zużycie|\blast",
}
_TARIFF_PERIODS = (
    r"day|night|(off|on|mid|super.?off).?peak|peak|shoulder|low|high|normal|dag|nacht|laag|hoog|normaal|dal|piek|tag"
    r"|ht|nt|hp|hc|pleines|creuses|punta|llano|valle|ponta|cheias|vazio"
)
ESTIMATED = r"estim|substitut|geschat|geschätzt|ersatz|stimat|interpol|beregnet|szacow"
NO_VALUE = r"missing|fehlend|invalid|ungültig|ontbre|manquant|no data"
STATUS_VALUES = (
    rf"(?i).*({ESTIMATED}).*|actual|r[eé][ae]l(e|le)?|read|(in)?valid\w*|measured|gemeten|gemessen|gevalideerd|wahr\w*"
    r"|ok|good|bad|final|provisional|missing|none|true|false"
)
STATUS_NAMES = r"quality|qualit[aäé]t?|\w*status|estado|statut|stato|flags?|notes?|remarks?|comments?|state"
SENSOR_NAMES = "entity|sensor|topic|metric"
REGISTER_NAMES = f"{SENSOR_NAMES}|channel|register|series|variable|parameter|tag|field|direction|obis"
METER_NAMES = r"meter|mp[ar]n?|nmi|ean|serial|zähler\w*|account|site|location|device|name|region|zone|area|id"
ID_NAMES = (
    r"(?i)(.*[ _](id|no\.?|number|ref|code)|id|no\.?|nr\.?|#|row|record|index|mp[ar]n|nmi|ean|meter|serial|m\d_code\d"
    r"|channel|sensor|register)"
)
UNIT_NAMES = r"(?i)(.*[._])?(units?|uom|eenheid|einheit|unit[eéà]|unidade?|enhe[dt]|unit.?of.?measure(ment)?)"


def meter_role(name: str) -> str:
    """`load`, `grid`, `export`, `solar`, `wind` or `battery`; or empty if the name does not tell."""
    words = name.lower().replace("_", " ").replace(".", " ")
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), "")


def without_register(name: str) -> str:
    """What is left of a name without its number and tariff period, so that Inv1 is like Inv2, and day like night."""
    return re.sub(rf"\b({_TARIFF_PERIODS})\b|\d+", "0", name.lower().replace("_", " "))
