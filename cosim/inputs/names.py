"""Matches headers by meaning, whatever their case, spacing or accents."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Split a text into lower-case words: `kWhDelivered` gives (kwh, delivered), and `Énergie` gives (energie,)."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?i)(?<![^\W_])(k|(?-i:M))[ _-]w(?:[ _-]?(h))?(?![^\W_])", r"\1W\2", text)
    text = re.sub(r"(?i)(valid|effective)(from|to|until)(?=date|time|\b)", r"\1 \2 ", text)
    text = re.sub(r"(?i)[km]wh", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"([km]W|Wh)(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    return tuple(re.findall(r"[^\W\d_]+|\d+|[€£$¢%]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def squashed(text: str) -> str:
    """Give a text's words in lower case, with nothing between them."""
    return "".join(words(text))


@lru_cache(maxsize=16_384)
def mentions(header: str, vocabulary: str) -> bool:
    """Tell whether `header` holds one of the space-separated terms. A term ending in `.` must be a whole word."""
    whole_words = words(header)
    joined = squashed(header)
    return any(term[:-1] in whole_words if term.endswith(".") else term in joined for term in vocabulary.split())


# English, German, French and Dutch, and a few Nordic terms.
PLUG_OUT = "disconnect plugout unplug depart leav abfahrt abgesteckt ausgesteckt deconnex debranch sortie checkout"
PLUG_IN = "connect plugin plugged arriv ankunft angesteckt eingesteckt connex branchement entree checkin"
END = "end stop finish until closed bis. to. fin. out. slut eind tot. til."
START = "start begin debut created opened anfang from von. ab. in. de. van. fra."
PREPOSITIONS = "to from in out bis von ab de van tot til fra"
NOT_WHAT_HAPPENED = (
    "commit estimat request expect plan modif updat publi needed prevu demand geschatzt angefordert gewunscht"
)
CHARGING = "charg lade done"
TIME = (
    "time date zeit datum heure horodat stamp stempel period interval mtu epoch unix millis seconds tag. jour. hour "
    "tijd yyyymmdd"
)
DURATION = "duration dauer duree stay length duur. dwell standzeit parkzeit time temps hours minutes zeit"
ENERGY = "energ kwh mwh wh. watthour verbrauch consum conso menge volume quantit deliver geladen usage verbruik"
NOT_ENERGY = (
    "capacit kapazit price preis prix cost kost cout tarif fee per. pro. soc. saving remaining start begin "
    "stop end. debut fin. zahlerstand eur. chf. gbp. usd. € £ $ % rate green solar anteil co. limit batter car."
)
POWER = "power leistung puissance vermogen pmax kw. w."
NOT_POWER = "avg average mean durchschn mittl moyen req min. type typ. factor cost price"
PRICE = "price preis prix tarif rate pris prijs spot rrp lmp lbmp kwh mwh"
VALUE = "value wert valeur"
COST = "cost kost cout betrag amount montant"
MONEY = "price preis prix prijs cost kost"
NOT_PRICE = "volume menge quantit demand consum verbrauch verbruik export einspeis feedin terug injecti"
# A title may say "export" of the file itself, so only these count there.
SURELY_FEED_IN = (
    "einspeis feedin injec rucklief ruckspeis teruglever teruggelever invoeding togrid vertid excedent immess"
)
FEED_IN = f"{SURELY_FEED_IN} export return sold. surplus"
IMPORT = "import bezug soutir afname afgenomen offtake prelev fromgrid"
DRAWN = f"{IMPORT} verbrauch verbruik forbru consum conso net. netto."
NET = "net. netto. saldo"
# It may be all that a plant makes, or only what is fed in.
GENERATION = "generat produc produk erzeug opwek solar pv."
CHANNEL = "type typ. direction richtung channel kanal register obis kennzahl flow sens. art."
METER = "meter zahler zaehler teller compteur register index. reading"
CURRENCY = "eur. euro. chf. gbp. usd. aud. cad. nok. sek. dkk. pln. czk. huf. jpy. inr. kr. fr. € £ $"
CURRENCY_HEADER = "currency wahrung waehrung devise valuta"
RUNNING_COUNT = "zahlerstand zaehlerstand meterstand tellerstand register cumul index."
USER = "user customer driver rfid idtag card. kunde nutzer karte utilisateur client. badge vehicle"
NOT_USER = "type typ. kind group category class input manager model tarif plan count. cost price zip"
IDENTIFIER = "id. ean. code. number nummer nr. mpan mprn"
PERIOD = "period slot hour hora stunde heure interval position. uur. hh."
# What a customer pays in the end, where a file also lists its parts.
ALL_IN_PRICE = "integrated varioplus total incvat inclvat brutto gross ttc dayahead"
LOAD = (
    "load last volume power leistung puissance charge demand verbrauch bezug conso consum energ kwh mwh kw. mw. w. wh. "
    "usage delivered. verbruik afname afgenomen offtake levering. geleverd. vermogen forbru electricity elektriciteit"
)
NOT_MEASURED = "forecast prognose prevision reactive reactief blind kvar status id. gas. gaz."
NOT_A_LOAD = "temp. temperat volt spannung spanning tension current amper frequen hz. humid wind water qualit soc. %"
RATING = "rated. rating nominal nenn capacity. kapazit limit. contract installed subscri souscri"
NO_CONSUMPTION = "noconsumption geenverbruik pasdeconsommation keinverbrauch"
VALID = "valid gultig gueltig geldig gyldig giltig valable effective"
CAR = "vehicle car. vin. fahrzeug kennzeichen kenteken vehicule voertuig"
SESSION = "session transaction cdr. ladevorgang sessie"
# What tells one session, charger or car from another.
SESSION_KEY = f"{SESSION} event charger point station evse connector ladepunkt {USER}"
UNIT = "unit. units. einheit unite. uom. eenheid enhet. unidad"
TIME_ZONE = "timezone zeitzone fuseau tz."
TOTAL = "total. totals. sum. summe. gesamt somme. totaux. average. mean. mittelwert. moyenne. subtotal."
HEADER = " ".join([PLUG_OUT, PLUG_IN, END, START, TIME, ENERGY, POWER, PRICE, VALUE, COST, LOAD, DURATION])

_OBIS = re.compile(r"(?<![\d.])([12])\.(?:8|9|29)\.(\d)(?![\d.])")
_REGISTERS = re.compile(
    r"\b(?:(?:t|l|tariff?|tarief|register|rate|phase) (?:\d|[a-z])|ht|nt|h[pc][hb]?|(?:hoch|nieder)tarif|"
    r"(?<=delivered )[12]|(?<=returned )[12]|[12](?= delivered| returned)|"
    r"(?<=electricity )[12]|(?<=verbruik )[12]|(?<=levering )[12]|(?:low|high|normal) tariff?|"
    r"(?:off |on |mid )?peak|offpeak|shoulder|day|night|"
    r"dag|nacht|jour|nuit|dal|piek|normaal|laag|hoog|heures (?:pleines|creuses))\b"
)


def feeds_in(text: str, terms: str = FEED_IN, beside: Iterable[str] = ()) -> bool:
    """Tell whether a header or label names what flows back into the grid, and nothing else."""
    # Meters speak as the utility does, which delivers to a customer and receives from one.
    if mentions(text, "received.") and any(other != text and mentions(other, "delivered.") for other in beside):
        return not mentions(text, DRAWN)
    if codes := {direction for direction, _ in _OBIS.findall(text)}:
        return codes == {"2"}
    signed = terms == FEED_IN and re.search(r"(?:^|[\s(])(?:[AP]-|-[AP])(?:$|[\s)\[(])", text)
    return bool(signed or mentions(text, terms)) and not mentions(text, DRAWN)


def register_of(text: str) -> tuple[str, str]:
    """Give the tariff register or phase that a header or label names, or "", and the rest of its words."""
    text = _OBIS.sub(lambda code: "" if code[2] == "0" else f" t {code[2]} ", text)
    if mentions(text, "kwh wh. kw. w."):
        # Beside a unit, (A) is a phase and not amperes.
        text = re.sub(r"[(\[]([ABC])[)\]]", r" phase \1 ", text)
    plain = " ".join(words(re.sub(r"(?<![A-Za-z])I[ _]?([123ABCabc])(?![A-Za-z\d])", r"I phase \1 ", text)))
    return " ".join(_REGISTERS.findall(plain)), "".join(_REGISTERS.sub("", plain).split())


def phase_of(text: str) -> str:
    """Find the phase that a file's name gives, such as `l 1` or `phase a`. Empty if there is none."""
    match = re.search(r"\b(?:l [123]|(?:ph|f)ase [abc0-3])\b", " ".join(words(text)))
    return match[0] if match else ""


def is_extreme(text: str) -> bool:
    """Tell whether a header names a rating, or each interval's highest or lowest value. `15 min` does not."""
    return (
        mentions(text, RATING)
        or re.search(r"\b(?:p?max(?:im\w+)?|minim\w+|(?<!\d )min)\b", " ".join(words(text))) is not None
    )
