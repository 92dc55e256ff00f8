"""The words that people use in tables, in English and a few other languages."""

import re
import unicodedata


def any_of(words: str) -> re.Pattern[str]:
    """Compile alternatives that are separated by spaces, in which _ is a space or nothing."""
    return re.compile("|".join(words.split()).replace("_", " ?"), re.IGNORECASE)


# Marks are compared by shape, so #DIV/0! has a 9. The last line is of USGS remark codes.
MISSING_MARKS = frozenset(
    {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "nat", "null", "none", "\\n"}
    | {"missing", "no data", "nodata", "unknown", "k.a.", "s/d", "lücke", "fehlt"}
    | {"#n/a", "#na", "#nv", "#div/9!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
    | {"eqp", "ice", "dis", "ssn", "bkw", "rat", "mnt", "fld", "pr", "tst"}
)

# These match a cell among the values, in lower case.
MISSING_PHRASES = (
    r"missing no_(data|value|record|reading|sample|result|observation|measurement)s? gap"
    r" not_(available|recorded|measured|sampled|analy[sz]ed|reported|observed) unavailable"
    r" unrecorded fehlwerte? lücke fehlt keine?_(daten|wert|angabe|messung) manquante? lacune"
    r" faltante sin_datos? sem_dados? mancante ontbrekend saknas mangler puuttuu brak_danych"
    r" нет_данных veri_yok tidak_(ada_data|terukur) 欠測 缺测 결측"
)
NO_VALUE = any_of(
    rf"m mm miss\.? msg void blank empty n\.?[/.]?[mrsv]\.? s\.d\.? k\.a not_applicable"
    rf" {MISSING_PHRASES}"
)
NOTHING = any_of(
    r"dry nil (no|zero)[-\s]?(flow|rain) zfl not_flowing trocken (à_)?sec assec sec[oa] asciutto"
    " droog"
)
TRACE = any_of(r"t tr\.? traces? spur(en)? traza ip")

# These match a whole column name, once `plain` has been applied to it.
YEAR = any_of(
    r"(.*\s)?(year|yr|jahr|annee|ano|agno|anio|anho|anno|jaar|rok) years"
    r" aaaa jjjj yyyy yy y wy (water|hydro|cal)_(year|yr)"
    r" year\sof\s.* .+jahr an ar год 年 年份"
)
WATER_YEAR = any_of(r"wy water_(year|yr) hydro\w*_(year|jahr) abflussjahr")
DECIMAL_YEAR = any_of(r"(dec|decimal|frac|fractional)_(year|yr|date) year_(dec|decimal|frac)\w*")
MONTH = any_of("month mon mo mm mnth m monat mois mes mese maand mnd man(ad|ed) mesic месяц 月")
DAY = any_of("day dd dy da d day_of_month tag tt jour jj dia giorno gg dag den день 日")
DAY_OF_YEAR = any_of("doy yday jday day_of_year julian(_day)?")
HOUR = any_of("hour hr hh stunde heure hora ora uur")
CLOCK_TIME = any_of(
    r"(obs_)?(time|zeit|uhrzeit|tid|tijd|heure|hora|ora|hour|hhmm) utc gmt [a-z][sd]t"
)
MINUTE = any_of("minut[eo] minuut min mn mi")
DATE = any_of(r"(.*\s)?(date|datum|dt|fecha) date\s.* date_time time_stamp yyyy_mm_dd дата 日期")
TIME = any_of("times? zeit data day period")
STATION = any_of(
    r"(stations?|stn|sta|site|gauge|gage|location|monitoring_location|river|stream|catchment|basin"
    r"|series|pegel|messstelle|estacion|estacao|stazione|grdc)"
    r"(_(id|identifier|no|nr|num|number|code|codigo|name))? well_(id|no|name)"
    r" (sample_)?sampling_point(_(label|notation|id))? станция 站点"
)
LABEL = any_of("id name code")
IDENTIFIER = any_of(
    r"(.*\s)?(id|no|nr|cd|code|index|idx|rank|rang|ranking) number num row obs observation order"
    r" serial(_number)? unnamed.* specimen sample param parameter stationid souid objectid fid"
    r" (row|sample|specimen|obs|record|unit|test)_(number|num) rownames"
)
QUANTITY = any_of(
    "param parameter(_(code|name))? variable element statistic_id"
    " (result_)?(analyte|characteristic|constituent|determinand)(_(name|label))? parm_cd"
)
COORDINATE = any_of("lat latitude lon long lng longitude easting northing")
FLAG = any_of(
    r"(.*\s)?(flags?|qualifiers?|sym|symbol) quality(_code)? qc qa remarks? codes? prufstatus"
    r" (?!agency|tz|parm)(.*\s)?cd (remark|qualifier|flag|qa|qc)_codes?"
    r" (.*\s)(qc|qa|status|quality)"
    r" kvalitet qualita[et]? qualite calidad qualidade kwaliteit qn(_\d+)? .+\sattributes"
    r" (.*\s)(qualifier|quality|remark)_codes? validity validation"
)
# These are about a whole row, wherever they stand.
ROW_FLAG = any_of(
    r"approval(_(status|level))? result_status(_(identifier|id))? activity_type(_code)?"
    r" (sample|qc|qa)_type(_(code|name))?"
)
CODE = any_of(
    r"(.*\s)?(\w*(code|flag|status)|stat|state|statut|estado|valid\w*|approv\w+|grade|qual\w*|origin|source|type"
    r"|method|kennung|kz|gute|ind|indicator|checked|released|interpolat\w+)_\d*(\s.*)?"
)
PERIOD = any_of(
    r"period(\s(of|over|in)\s.*)? (.*\s)?(days|period)_(of_)?(accumulat|measur)\w+.*"
    r" accum\w*(_(period|days))? (n|num|no|number)?_(of_)?days"
)
ZONE = any_of(r"tz(_(cd|code))? (.*\s)?time_zone(_code)? zone utc_offset")
# These split a series only where it has more than one.
PART = any_of(
    r"(result_)?(sample_)?fraction(_text)? activity_media(_name)? matrix"
    r" (result_)?method_speci\w+(_name)?"
)
UNIT_NAME = any_of(
    r"(result_|determinand_)?units?(_label)? unit_of_measure(ment)? uom einheit unite"
    r" unidad .*measure_unit(_code|_[a-z])?"
)
VALUE = any_of(
    r"(.*\s)?(values?|flows?|streamflow|discharge|peaks?|stage|level|height|rain|rainfall|depth"
    r"|precip\w*|speed|load|strength|life|lifetime|duration|cycles|hours|amax|max|maximum|q|qmax"
    r"|abfluss|wert|debit|valeur|caudal|valor|vazao)(\s.*)?"
    r" result(_(measure|va))?"
)
AMOUNT = any_of(
    r"(.*\s)?((low|stream|in|base)?_flows?|discharge|runoff|q|qm(in|ax)|\d+q\d*|rain|rainfall|prcp"
    r"|precip\w*|snow(fall)?|abfluss|niederschlag|debit|pluie|caudal|lluvia|vazao|chuva)(\s.*)?"
)
NOT_AMOUNT = any_of(
    r"(.*\s)?(net|change|anomaly|diff\w*|log\w*|ln|cash|level|stage|temp\w*)(\s.*)?"
)
GROUP = any_of(r"(.*\s)?(group|batch|lot|material|treatment|type|class|category|supplier|machine)")
SEASON = any_of(r"(.*\s)?(season|month|quarter|weekday|weather)(\s.*)?")
SUMMARY = any_of(
    r"((grand|sub)_)?totals? sum summe gesamt somme suma mean average avg median mittel(wert)?"
    r" moyenne media promedio min max minimum maximum count n sd std(_dev)? stdev variance skew"
    r" skewness cv all overall standard_deviation итого 合计"
)
TOTAL = any_of("((grand|sub)_)?totals? sum summe gesamt")
YEARLY = any_of("ann annual anual annuel annuale jahressumme")
COUNT = any_of(
    "counts? freq frequency qty quantity number_in_state (number|no)_of_(units|items|failures)"
    " anzahl haufigkeit effectif frecuencia frequencia frequenza cantidad quantidade aantal"
)
MAYBE_COUNT = any_of(
    r"n f nobs (n|num|number|no)(\sof)?\s\w+s n\s(obs|fail\w*) num number cases weights? wt"
    " repeats? multiplicity failures items pieces"
)

_UNIT = (
    r"(?:m|ft|km|hm)(?:\^|\*\*)?[3³](?: ?/ ?(?:s|sec|d|day)| ?s-1)?|cfs|cms|cumecs?|m3s|[lm]l?/[sd]"
    r"|mm(?:/(?:d|day|h|hr))?|cm|m|km|ft|feet|in|inch(?:es)?|met(?:er|re)s?|km/h|mph|knots|kt"
    r"|m/s|[hkmg]pa|psi|kn|kg|[mµμun]g/l|(?:°|deg ?)[cf]|%|h|hrs?|hours|days|cycles"
)
UNIT = re.compile(_UNIT, re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,30})[)\]]\s*$")
_TRAILING_UNIT = re.compile(rf"[ _,]({_UNIT})$", re.IGNORECASE)

_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari jänner",
    "february februar février fevrier febrero fevereiro febbraio februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, spellings in enumerate(_MONTH_NAMES, 1)
    for name in spellings.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}


def month_number(name: str) -> int:
    """Return 1 to 12, or 0 for a word that is no month."""
    return _MONTHS.get(name.lower().rstrip("."), 0)


def folded(text: str) -> str:
    return " ".join(text[:200].casefold().split())


def plain(name: str) -> str:
    """Return a name in lower case, without its unit, accents and punctuation.

    >>> plain("Année_Max (m³/s)"), plain("StationID")
    ('annee max', 'stationid')
    """
    bare = unicodedata.normalize("NFKD", _BRACKETED.sub("", name[:200]) or name[:200]).casefold()
    letters = "".join(each for each in bare if not unicodedata.combining(each))
    return re.sub(r"[\W_]+", " ", letters).strip()


def spaced_out(name: str) -> str:
    """Return the `plain` name, with words separated where a capital begins one.

    >>> spaced_out("ResultMeasureValue"), spaced_out("StationID")
    ('result measure value', 'station id')
    """
    return plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200]))


def unit_in(name: str) -> str | None:
    """Return the unit at the end of a name such as `Flow (cfs)` or `flow_cfs`."""
    match = _BRACKETED.search(name) or _TRAILING_UNIT.search(name)
    return match[1].strip() if match else None
