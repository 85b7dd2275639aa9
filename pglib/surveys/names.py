"""What the name of a column suggests. Its content and the other columns then decide."""

import re
from functools import lru_cache

from pglib.surveys import cells

# German, French and Spanish words, and a few others, are first put into English.
ENGLISH = {
    "wtp": "zahlungsbereitschaft|zb|dap|(consentement|disposition|disposicion) a (payer|pagar)",
    "bid": "gebot(shohe)?|angebot|offre|enchere|oferta|postura",
    "price": "preis|prix|precio|preco|prezzo|prijs|kosten|cout|coste|costo|tarifa?|gebuhr",
    "amount": "betrag|geldbetrag|montant|monto|importe|cantidad|importo|bedrag",
    "value": "wert|valeur|valor",
    "answer": "antwort(en)?|reponses?|respuestas?|resposta|risposta|antwoord|voto|stimme",
    "yes": "ja|oui|si|sim",
    "no": "nein|non|nao|nee",
    "first": "erste[rs]?|premiere?|primer[ao]?|initiale|inicial",
    "second": "zweite[rs]?|deuxieme|seconde|segund[ao]",
    "lower": "untergrenze|untere[rs]?|inferieure?|inferior|minimo|^von$|^de$|^desde$",
    "upper": "obergrenze|obere[rs]?|superieure?|superior|maximo|^bis$|^hasta$",
    "limit": "grenze|borne|limite",
    "count": "anzahl|haufigkeit|effectifs?|frequence|frecuencia|recuento|aantal",
    "number": "nombre|numero|zahl|nb",
    "households": "haushalte|menages|foyers|hogares|families|familien|familles|familias",
    "people": "personen|personnes|personas|persons|individuals",
    "respondents": "befragten?|teilnehmer|repondants|interroges|enquetes|encuestados|participants",
    "total": "gesamt|insgesamt|summe|totale|totaal",
    "votes": "stimmen|voix|votos",
    "": "der|des|de|du|del|la|le|el|en|l(?= [aeo])",
}
_FIRST = "(1|1 st|first|initial|start|starting|opening)"
_SECOND = "(2|2 nd|second|follow ?up|next)"
_HIGH = "(h|hi|high|higher|u|up|upper)"
_LOW = "(l|lo|low|lower|d|down)"
_BID = "(bids?|bd)"
_PRICE = "(price|cost|offer|offered|amount|tax|fee|payment)"
_ANSWER = "(answers?|ans|responses?|resp|reply|votes?|choice|accept|accepts|accepted|yes|y|r)"
_WTP = "(wtp|willingness to pay)"
_END = "(wtp|willingness to pay|value|amount|bound|end|limit|interval|price|bid)"
_WEIGHT = "(p?weights?|wt|wgt|wght)"
_OTHER_WEIGHT = "(gewicht(ung)?(sfaktor)?|poids|peso|pond(er[a-z]*)?|fexp|expansion|raking|weging)"
_NUMBER = "(n|no|num|number|count)( of)?"
_PEOPLE = "(people|respondents|households|responses|answers?|cases|obs|observations|votes|voters)"
_PAY = r"\b(pay\w*|wtp|willing\w*|contribut\w*|donate|\w*zahl(en|ung)\w*|paier\w*|pag[aou]\w*)\b"
_CONSENT = (
    r"\b((vote|support|agree|favou?r|approve|buy)[sd]?|acc?ept\w*|decision|zustimmung|bereit)\b"
)
_MOST = r"\b(how much|most|max\w*|highest|wie ?viel|hochst\w*|combien|cuanto|quanto)\b"
_SHARE = (
    r"%|\b(per ?(cent\w*|100)|pct?|shares?|prop(ortion)?|rate|anteil|pro[cz]ent|po\w?rcenta[gj]e)\b"
)


def _beside(word: str, mark: str) -> str:
    """A word with its mark on either side, perhaps after a prefix such as a product's name."""
    mark = f"{mark}( question| round)?"
    return rf"(\w+ )?({word}( amount| value)? {mark}|{mark} {word}( amount| value)?)"


def _tally(answer: str) -> str:
    """The name of a column that counts the people who gave an answer."""
    return rf"(({_NUMBER}|answers?|said|saying|total) ?)?({answer})( count| votes| n| answers?)?"


PATTERNS = {
    "bid": rf"([a-z]+ )?{_BID}( amount| value| level| price)?|{_beside(_BID, _FIRST)}|t 1|b 1",
    "price": rf"{_PRICE}( offered| asked| propos\w+| propuest\w| ofrecid\w)?"
    rf"|{_beside(_PRICE, _FIRST)}",
    "second_bid": rf"{_beside(f'({_BID}|{_PRICE})', _SECOND)}|t 2|b 2",
    "higher_bid": rf"{_beside(f'({_BID}|{_PRICE})( 2)?', _HIGH)}|bid{_HIGH}|t ?[uh]",
    "lower_bid": rf"{_beside(f'({_BID}|{_PRICE})( 2)?', _LOW)}|bid{_LOW}|t ?l",
    "answer": rf"{_ANSWER}|{_beside(_ANSWER, _FIRST)}|said yes|yes no",
    "second_answer": _beside(_ANSWER, _SECOND),
    "higher_answer": _beside(f"{_ANSWER}( 2)?", _HIGH),
    "lower_answer": _beside(f"{_ANSWER}( 2)?", _LOW),
    "lower": rf"({_END} )?(lower|low|lo|min|minimum|from|left|lb|l)( {_END})?|lowerbound",
    "upper": rf"({_END} )?(upper|high|hi|max|maximum|to|right|ub|u)( {_END})?|upperbound",
    "amount": rf"(.* )?{_WTP}( .*)?|(stated )?(amount|value|valuation)s?",
    "weight": rf"((survey|sample|sampling|final|person|household|hh|design) )?{_WEIGHT}|p?w",
    "counts": rf"counts?|n|freq|frequency|({_NUMBER} )?(people|respondents|households)"
    rf"|{_NUMBER} {_PEOPLE}|{_PEOPLE} count",
    "asked": rf"({_NUMBER} |total )?(total|asked|respondents)|(total )?n|sample size|base"
    rf"|({_NUMBER}|total) {_PEOPLE}",
    "yes": _tally("yes|y|accepted"),
    "no": _tally("no|n|refused|rejected"),
    "yy": _tally("y ?y|yes ?yes"),
    "yn": _tally("y ?n|yes ?no"),
    "ny": _tally("n ?y|no ?yes"),
    "nn": _tally("n ?n|no ?no"),
}
# These say something of a column, but give it no part by themselves.
HINTS = {
    "perhaps_weight": rf"(.* )?\w*({_WEIGHT}|{_OTHER_WEIGHT})( .*)?",
    "translated_weight": _OTHER_WEIGHT,
    "about_paying": rf".*({_PAY}|{_CONSENT}).*",
    "open_question": rf"(?=.*{_PAY}).*{_MOST}.*",
    "any_amount": "(amount|value)s?",
    "code": r"(([a-z]{1,3}|question|item|frage|pregunta) )+\d+( \w{1,2})*|[a-z]",
    "currency": "currency( code)?|wahrung|devise|monnaie|moneda|divisa|valuta",
    "background": r"(?!count |((sample|group) )?size$)(.* )?(id|age|alter|edad|sex|gender|(fe)?male"
    r"|income|einkommen|revenu|ingresos?|years?|size|children|zip|postcode|duration|finished"
    r"|distance|consent|completed?|status|progress)( .*)?",
}
_COMPILED = {role: re.compile(pattern) for role, pattern in (PATTERNS | HINTS).items()}
_TRANSLATIONS = {word: re.compile(rf"\b({others})\b") for word, others in ENGLISH.items()}


@lru_cache(maxsize=4096)
def suggestions(name: str) -> frozenset[str]:
    """The keys of `PATTERNS` and `HINTS` that suit a name, whatever its case, marks and unit."""
    bare = re.sub(r"\s[(\[][^\d]*[)\]]\s*$", "", name[:300])
    found = set()
    for spelling in (bare, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)):
        words = _english(spelling)
        found |= {role for role, pattern in _COMPILED.items() if pattern.fullmatch(words)}
    if found & {"second_bid", "higher_bid", "lower_bid"}:
        found -= {"bid", "price"}
    if re.search(r"\b(kg|lbs?)\b", cells.plain(name)):
        found -= {"weight", "translated_weight"}
    return frozenset(found)


def roles(name: object) -> frozenset[str]:
    """The parts that a column of this name may play."""
    return suggestions(str(name)).intersection(PATTERNS)


def says_share(text: object) -> bool:
    """Whether a name or a title speaks of percentages."""
    return bool(re.search(_SHARE, cells.plain(text).replace("_", " ")))


def has_strange_unit(name: str) -> bool:
    """Whether a name ends in a bracket that says something other than a number of people."""
    unit = re.search(r"[(\[](.+)[)\]]\s*$", name)
    return bool(unit and not re.fullmatch(f"{_NUMBER}|{_PEOPLE}|freq\\w*|1", _english(unit[1])))


def price_in(name: str) -> tuple[str, str] | None:
    """The amount in a name such as "Would you pay $10?", and the words around it."""
    text = cells.plain(name).replace("_", " ")
    number, currency = r"\d+(?:[.,' ]\d+)*", rf"(?:{cells.CURRENCY})"
    prices = re.findall(rf"(?<![a-z]){currency} ?{number}|{number} ?{currency}(?![a-z])", text)
    prices = prices or re.findall(number, text)
    if len(prices) != 1 or not cells.amount(prices[0]):
        return None
    return prices[0], " ".join(re.findall(r"[^\W\d]+", text.replace(prices[0], " ")))


def _english(name: str) -> str:
    words = " ".join(re.findall(r"[^\W\d_]+|\d+", cells.plain(name).replace("#", " number ")))
    for word, others in _TRANSLATIONS.items():
        words = others.sub(word, words)
    words = " ".join(re.sub(_SHARE + "( of)?", "", words).split())
    words = re.sub(r"( in)? (usd|eur|gbp|chf|dollars|euros?|pounds)$| in$", "", words)
    return re.sub(r"^(\w{2,}?)(bid|yes|answer)\b(?= \d)", r"\1 \2", words)
