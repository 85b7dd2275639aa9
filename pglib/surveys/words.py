"""The words that cells hold, as patterns for text without case or accents.

No list is complete. A word that is missing here leads to a question, and not to another number.
"""

import re

YES = (
    "1|y|yes|true|t|accept(?:ed)?|agree|support(?: it)?|for|in favou?r|ja|oui|si|sim|wahr|vrai"
    "|verdadero|verdadeiro|vero|waar|a favor|pour|dafur"
)
NO = (
    "0|n|no|false|f|reject(?:ed)?|disagree|oppose(?: it)?|against|nein|non|nao|nee|falsch|faux"
    "|unlikely|unwilling|falso|onwaar|en contra|contre|dagegen"
)
# What a graded answer adds to a yes or a no, and what turns "probably" or "would pay" into a no.
GRADE = re.compile(
    r"\b(definite?ly|probably|certainly|absolutely|likely|strongly|somewhat|very|most|rather"
    r"|(would|will|willing)( be)?( willing)?( to)?( pay| vote)?|eher|(ganz )?(sicher|bestimmt)"
    r"|wahrscheinlich|vermutlich|definitiv|plutot|(certaine|probable|sure)ment"
    r"|(definitiva|probable|segura|provavel|certa|probabil)mente( que)?)\b"
)
DEGREE = re.compile(r"strongly|somewhat|very|most|rather|eher|plutot|would|will")  # of nothing
NOT = re.compile(r"\b(not|nicht|pas)\b|n't\b")
CONDITION = re.compile(
    r"\d|\b(but|if|only|unless|provided|less|lower|maybe|perhaps|aber|wenn|falls|nur|weniger"
    r"|vielleicht|mais|si|seulement|moins|peut|pero|solo|menos|quizas?|mas|ma|se|maar)\b"
)
NO_ANSWER = re.compile(
    r"|[-–—.?]+|\.[a-z]|#?n[/.]?a\.?|<na>|na[nt]|#?null!?|\\n|missing|blank|skipped|unknown|dk"
    r"|dk/na|refus(ed|al)( to answer)?|no (answer|response|reply|opinion)|unsure|undecided"
    r"|not (sure|asked|answered|applicable)|(i )?(don'?t|do not) know"
    r"|(prefer not to|rather not) (say|answer)|keine (angabe|antwort)|k\. ?a\.|weiss nicht"
    r"|nicht sicher|verweigert|(je )?ne sai[st] pas|nsp|sans (reponse|opinion|avis)|non-reponse"
    r"|no (se|sabe|contesta|responde)|ns/n[cr]|no sabe ?/ ?no (contesta|responde)|sin respuesta"
)
NOTHING = re.compile(
    r"\b(nothing|none|zero|nil|nichts|rien|nada|cero|niente|nulla|niets|unwilling"
    r"|not (willing|pay)|(wo|wouldn)n?'t pay|no (payment|contribution|money))\b"
)
OPEN_END = re.compile(r"[-+]?(inf|infinity|∞)|\+|open|(or |and )?(more|above|over)")

# The ways to write a band of amounts, in which each group is one of its ends.
_BELOW = r"<=?|≤|under|below|less than|up to|at most|unter|bis( zu)?|weniger als|moins de|jusqu'a"
_ABOVE = r">=?|≥|over|above|more than|at least|uber|ab|mehr als|plus de|mas de"
_TO = rf"(to|but|-|bis|a) ?({_BELOW}|menos de)|-|—|to|and|bis|und|a|et|y"
BANDS = [
    re.compile(pattern)
    for pattern in (
        r"[(\[](?P<lower>[^,;]+)[,;] ?(?P<upper>[^,;]+)[)\]]",
        rf"({_BELOW}|menos de|hasta) ?(?P<upper>.+)",
        r"(?P<upper>.+) (or less|(or|and) (under|below)|oder weniger|ou moins|o menos)",
        rf"({_ABOVE}) ?(?P<lower>.+)",
        r"(?P<lower>.+?) ?(\+|(or|and) (more|over|above|up)|(oder|und) mehr|(ou|et) plus|[oy] mas)",
        rf"((from|between|von|zwischen|de|entre) )?(?P<lower>.*?\d.*?) ?(?<![a-z])({_TO})"
        r"(?![a-z]) ?(?P<upper>.+)",
    )
]

# The label of a row that sums up others. A `STATISTIC` may as well be a person's name.
TOTAL = (
    r"(grand |sub-? ?|sous-)?(total(s|e|es)?|totaal)|(zwischen|gesamt)?(summe|ergebnis)|sum|suma"
    r"|somme|soma|(ins)?gesamt|overall|mean|average|avg|mediane?|mediana|mittelwert|durchschnitt"
    r"|moyenne|promedio"
)
STATISTIC = (
    r"all|media|min(imum|imo)?|max(imum|imo)?|n|count|respondents|anzahl|sd"
    r"|st(an)?d(ard)?\.? ?dev(iation)?|std|variance|mode|standardabweichung|ecart.type"
)

# The currencies that a sign or a name may stand for. A code, such as "usd", stands for itself.
_DOLLARS = "usd cad aud nzd sgd hkd sbd fjd twd"
_PESOS = "mxn clp cop ars php"
CURRENCIES = {
    sign: set(codes.split())
    for signs, codes in {
        "$": f"{_DOLLARS} {_PESOS} brl",
        "dollar dollars": _DOLLARS,
        "peso pesos": _PESOS,
        "us$": "usd",
        "c$ ca$": "cad",
        "a$ au$": "aud",
        "hk$": "hkd",
        "nz$": "nzd",
        "s$": "sgd",
        "r$": "brl",
        "€ euro euros": "eur",
        "£ pound pounds": "gbp egp",
        "¥": "jpy cny",
        "₹ rs rupee rupees": "inr pkr npr lkr",
        "shilling shillings": "kes tzs ugx",
        "ksh": "kes",
        "tsh": "tzs",
        "kr": "sek nok dkk isk",
        "fr": "chf xof xaf rwf",
        "fcfa cfa": "xof xaf",
        "rp": "idr",
        "zl": "pln",
        "kc": "czk",
        "ft": "huf",
        "rm": "myr",
        "₫": "vnd",
        "₩": "krw",
        "₦": "ngn",
        "₱": "php",
        "₽": "rub",
        "₺": "try",
        "฿": "thb",
        "₵": "ghs",
        "birr": "etb",
        "rand": "zar",
        "tk": "bdt",
    }.items()
    for sign in signs.split()
}
CURRENCIES |= {code: {code} for codes in CURRENCIES.values() for code in codes}
