"""Random tables with marks, words, legends and statuses: each is read rightly or asked about."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import inf

import pytest

from fractile.errors import Ambiguous
from tests.core.io.writing import bounds, reading, values

LISTS = ("column", "missing", "censored_when")
MARKS = ("-999", "-9999", "9999", "8888", "-777", "99999", "999.9", "-99.9", "-1")
MISSING_LEGENDS = ("{} = missing", "{}: no data", "Missing value: {}", "{} for not measured")
GAPS = ("", "NA", "n/a", "M", "not measured", "--")


@dataclass
class Table:
    """A table, with what it truly holds and what its user would answer."""

    columns: dict[str, list[str]]
    name: str
    truth: list[tuple[float, float] | None]
    legend: list[str] = field(default_factory=list)
    answers: dict[str, object] = field(default_factory=dict)
    untouched: list[int] = field(default_factory=list)

    def change(self, random_, cell, truth):
        """Give a few rows that are still plain another cell and another truth, and return them."""
        rows = [self.untouched.pop() for _ in range(random_.randint(1, 4))]
        for row in rows:
            number = self.truth[row][0]
            if cell is not None:
                self.columns[self.name][row] = cell
            self.truth[row] = truth(number)
        return rows

    def add_column(self, name, usual, special, rows):
        self.columns[name] = [special if row in rows else usual for row in range(len(self.truth))]

    def tell(self, option, *answers):
        self.answers[option] = [*self.answers.get(option, []), *answers]


def add_mark(table, random_):
    mark = random_.choice(MARKS)
    table.change(random_, mark, lambda _: None)
    table.tell("missing", mark)
    if random_.random() < 0.6:
        table.legend.append(random_.choice([*MISSING_LEGENDS, "{} = tiada"]).format(mark))


def add_gaps(table, random_):
    table.change(random_, random_.choice(GAPS[len(table.columns) == 1 :]), lambda _: None)


def add_word_for_an_extreme(table, random_):
    word = random_.choice(["TNTC", "HIGH", "off scale"])
    table.change(random_, word, lambda _: (500, inf))
    table.tell("read_as", f"{word}=>500")
    if random_.random() < 0.6:
        table.legend.append(f"{word} = too great to measure (>500)")


def add_bounds(table, random_):
    table.change(random_, random_.choice(["<0.5", "< 0.5", "0.5 U"]), lambda _: (-inf, 0.5))


def add_rejections(table, random_):
    rows = table.change(random_, None, lambda _: None)
    name, usual, special, legend = random_.choice(
        [
            ("quality", "good", "bad", None),
            ("approval status", "Approved", "Rejected", None),
            ("check", "seen", "invalid", None),
            ("flag", "A", "X", "X = rejected"),
            ("qc", "0", "9", "qc: 0 = valid, 9 = missing"),
        ]
    )
    table.add_column(name, usual, special, rows)
    table.legend += filter(None, [legend])
    table.answers["flag_column"] = name


def add_survivors(table, random_):
    rows = table.change(random_, None, lambda number: (number, inf))
    name, usual, special, legend = random_.choice(
        [
            ("state", "F", "S", None),
            ("failed", "1", "0", None),
            ("censored", "no", "yes", None),
            ("status", "1", "0", None),
            ("status", "0", "1", "status: 1 = still running, 0 = failed"),
            ("censored", "1", "0", "censored: 1 = failure, 0 = censored"),
            ("failure mode", "Seal leak", "Censored", None),
            ("failure mode", "Bearing", "", None),
            ("outcome", "cracked", "intact", None),
            ("x", "1", "0", None),
        ]
    )
    table.add_column(name, usual, special, rows)
    table.legend += filter(None, [legend])
    table.answers |= {"censoring_column": name, "censored_when": [special or "(empty)"]}
    table.answers["censoring_side"] = "right"


def add_codes(table, random_):
    name = random_.choice(["grade", "source code", "origin"])
    table.columns[name] = [random_.choice(["10", "20", "40"]) for _ in table.truth]


def random_table(seed):
    random_ = random.Random(seed)
    count = random_.randint(30, 60)
    numbers = [round(1 + random_.lognormvariate(3, 0.6), 2) for _ in range(count)]
    is_life = random_.random() < 0.35
    name = random_.choice(["hours", "cycles"] if is_life else ["flow", "Result (mg/L)", "RR"])
    days = [date(2001, 1, 13) + timedelta(each) for each in range(count)]
    spelling = random_.choice(["%Y-%m-%d", "%d.%m.%Y", "%Y%m%d"])
    columns = {} if is_life else {"date": [day.strftime(spelling) for day in days]}
    table = Table(columns | {name: list(map(str, numbers))}, name, [(e, e) for e in numbers])
    table.untouched, table.answers["column"] = random_.sample(range(count), count), [name]
    changes = [add_mark, add_gaps, add_codes]
    changes += (
        [add_survivors] * 2 if is_life else [add_word_for_an_extreme, add_bounds, add_rejections]
    )
    for change in dict.fromkeys(random_.sample(changes, random_.randint(1, 4))):
        change(table, random_)
    return table, written(table, random_)


def written(table, random_):
    mark = random_.choice(",;\t")
    case = random_.choice([str, str.upper, str.title])
    rows = [mark.join(row) for row in zip(*table.columns.values(), strict=True)]
    body = [case(mark.join(table.columns)), *rows]
    place = random_.choice(["comments", "above", "below"])
    if place == "comments":
        return "\n".join([*(f"# {each}" for each in table.legend), *body])
    return "\n".join([*table.legend, "", *body] if place == "above" else [*body, "", *table.legend])


def outcome(text, options):
    """Return the reading, or else the question, which must have choices."""
    try:
        return reading(text, **options)
    except Ambiguous as error:
        question = error
    assert question.choices, question
    return question


def answered(text, answer):
    """Read the text, with `answer` giving the options that settle each question."""
    options = {}
    for _ in range(8):
        if not isinstance(result := outcome(text, options), Ambiguous):
            return result
        options = answer(result, options)
    raise AssertionError(f"The questions do not end: {options}")


def following(choice, question, options):
    if question.field not in LISTS:
        return options | {question.field: choice}
    earlier = options.get("missing", []) if question.field == "missing" else []
    return options | {question.field: [*earlier, choice]}


@pytest.mark.parametrize("block", range(8))
def test_a_table_is_read_rightly_or_asked_about(block):
    for seed in range(50 * block, 50 * block + 50):
        table, text = random_table(seed)

        def truthfully(question, options, table=table):
            # A user who is asked about a cell says what all the odd cells mean.
            fields = ("missing", "read_as") if question.field == "missing" else (question.field,)
            default = {question.field: "none"} if "none" in question.choices else {}
            if question.code == "suspect_values":
                default = {"keep_sentinels": True}
            return options | default | {e: table.answers[e] for e in fields if e in table.answers}

        file = answered(text, truthfully)
        known = list(filter(None, table.truth))
        assert values(file) == [low for low, high in known if low == high], (seed, text)
        assert bounds(file) == [(low, high, 1) for low, high in known if low < high], (seed, text)


@pytest.mark.parametrize("block", range(4))
def test_every_offered_choice_ends_in_an_answer(block):
    def explore(text, options, depth):
        assert depth < 8, options
        if not isinstance(result := outcome(text, options), Ambiguous):
            assert result.records
            return
        for choice in result.choices:
            explore(text, following(choice, result, options), depth + 1)

    for seed in range(50 * block, 50 * block + 50):
        explore(random_table(seed)[1], {}, 0)
