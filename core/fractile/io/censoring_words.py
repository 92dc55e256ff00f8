"""The words with which tables say that a value is a non-detect or a unit is still running."""

import re

from fractile.io.vocabulary import any_of

# These match a column's name. Under the first four, 1 or true means what the name says.
FAILED = any_of(
    r"(is_|has_)?(fail|failed|failure|death|dead|died|broken?|uncensored|not_censored)"
    r"(_(flag|ind|indicator|event|observed))? event_(observed|occurred|indicator|flag)"
)
SUSPENDED = any_of(
    r"(is_|still_)?(suspended|suspension|running|survived|alive|run_out|right_censored)(_flag)?"
)
DETECTED = any_of(r"(.*\s)?(detect|detected)(_(flag|yn|ind))? d\s.+")
NOT_DETECTED = any_of(
    r"(.*\s)?(non?_detect(ed)?|not_detected|nd|bdl|left_censored|less_than"
    r"|below(_(dl|lod|loq|limit|detection(_limit)?))?)(_flag)?"
)
CENSORED = any_of(r"(.*\s)?(censored|zensiert|censure|censurado)(\s.*)? .+\scen")
EVENT = any_of("events? observed delta e")
# R's data sets have both 1 for a failure and 1 for a suspension under such names.
CENSORING = any_of(r"(.*\s)?(cens|cen|censor|censoring)(\s.*)?")
STATUS = any_of("f?status state outcome f_(or)?_s removed withdrawn retired")
CONDITION = any_of(r".*detection_condition.* (.*\s)?(remarks?|rmk|sign|operator|prefix)(\s.*)?")
LIMIT = any_of(
    r"(.*\s)?(m?dl|m?rl|lod|loq|pql|lor)(_(value|va))? limit rpt_lev_va nachweisgrenze"
    r" bestimmungsgrenze .*(detection|reporting|report|quantitation|quantification)_(limit|level).*"
)
PLAINLY_LOWER = any_of("lower(_(bound|limit))?")
LOWER = any_of(r"(.*\s)?(lower|left|lo|lb|last_inspect\w*)(\s.*)? l")
UPPER = any_of(r"(.*\s)?(upper|right|hi|ub)(\s.*)? r u")
MODE = any_of(r"(.*\s)?(fail\w*_(mode|cause|type|reason|code)|mode|cause(_of_\w+)?)")
ENTRY = any_of(
    r"(.*\s)?(entry|enter(ed)?|truncat\w+)(\s.*)? t?_start(_(age|time))? (t|time|age)_(0|in|start)"
)
# Unlike a time or a number of days, these cannot be negative.
PLAINLY_LIFETIME = any_of(
    r"(.*\s)?(life(time|span)?|lives|ttf|tbf|survival|cycles|mileage|in_service|to_failure)(\s.*)?"
)
LIFETIME = any_of(
    r"(.*\s)?([a-z]{0,4}times?|t|life|lives|lifespan|duration|age|ttf|tbf|survival|cycles|hours"
    r"|hrs|days|weeks?|months|years|miles|mileage|km|kilomet(er|re)s|distance|tenure)(\s.*)?"
)
CONCENTRATION = re.compile(r"conc|result|\bpp[mbt]\b|\b[mµμunp]g[ /_]?(l|kg|m3)\b", re.IGNORECASE)

# These match a cell, in lower case.
BELOW = any_of(
    r"<=? ≤ <_(m?dl|m?rl|lod|loq|pql|lor|bg|ng) n\.?d\.? b\.?d\.?l\.? b?lo[dq] blq"
    r" non?-?_detect(ed)? not_detected undetected less_than left[-\s]censored"
    r" detected_not_quantified below_(dl|lod|loq|limit)"
    r" (present_)?below_(the_)?(method_|lab\w*_)?(detection|report|quanti).*"
)
ABOVE = any_of(
    r">=? ≥ greater_than right[-\s]censored suspen(d|ded|sion)"
    r" (present_)?above_(the_)?(operating_range|(quanti|report)\w*_limit)"
    r" (still_)?(running|working|alive|operating) surviv(ed|or|ing) run-?_out in_service"
    r" unfailed not_failed no_failure withdrawn removed"
)
OFF_SCALE = any_of(r"tntc too_numerous.* over_(range|flow) off_scale overtopped")
EXACT = any_of(
    "= exact detect(ed)? fail(ed|ure)? dead died death event broken uncensored not_censored"
    " observed complete"
)
NO_FAILURE = any_of(r"none ok no n/?a good intact passed (no|not)\s.*")
TRUE = any_of(r"1(\.0)? true t yes y x wahr ja vrai oui si")
FALSE = any_of(r"0(\.0)? false f no n falsch nein faux non")
