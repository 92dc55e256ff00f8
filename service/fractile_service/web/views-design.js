// The views of a design study: a region, a design life, and an IDF table. views.js says what a view holds.

import { Problem } from "./api.js";
import { choices } from "./choices.js";
import { counted, exact, shown, supported } from "./digits.js";
import { input, select } from "./forms.js";
import { allowance, atPeriod, confidence, digits, extraction, family, LEVELS, LIMITS, measured, method, periods } from "./shared.js";
import { study } from "./study.js";
import { amount, depth, level, percent, sentences, spoken } from "./verdicts.js";

const familyName = (name) => choices.distributions[name] ?? "Generalized normal";
const share = (risk) => percent(Number(risk.toPrecision(3)));

function homogeneity({ whole: { tables, meta } }) {
  const h = tables.region.find((row) => row.parameter === "h1").value;
  const finding = h < 1 ? "acceptably homogeneous" : h < 2 ? "possibly heterogeneous" : "heterogeneous";
  return `The region of ${counted(meta.site_count, "site")} is ${finding} (H1 = ${shown(h, 2)}).`;
}

export const regional = {
  label: "Regional",
  operation: "regional-frequency",
  isForNetworks: true,
  about: "Levels at one site from the records of all. The sites should have similar floods, apart from their size.",
  controls: ({ stations, shortest }) => [
    select("site", "Site", { "": "all", ...Object.fromEntries(stations.map((name) => [name, name])) }, study.station ?? shortest),
    select("method", "Regional method", { "": "automatic", regional_predictive: "regional design level", index_flood: "index flood" }, ""),
    periods(), allowance(),
  ],
  more() {
    const families = choices.options["regional-frequency"].distribution.names.map((name) => [name, familyName(name)]);
    return [select("distribution", "Growth curve", Object.fromEntries(families), "gev"), confidence()];
  },
  fields: (chosen, record) => ({ ...chosen, ...extraction(record) }),
  headline: atPeriod(100),
  tell: (row, answer) => sentences(level(row, answer).replace(/^The/, () => `At ${row.series}, the`), homogeneity(answer)),
  columns: LEVELS,
  tables: ({ whole: { tables } }) => [
    ["Sites", "sites", {
      series: "Site", sample_size: "Years", mean: "Mean", l_cv: digits("L-CV", 3), l_skewness: digits("L-skewness", 3),
      l_kurtosis: digits("L-kurtosis", 3), discordancy: digits("Discordancy", 3), discordant: "Discordant",
    }],
    ["The region", "region", { parameter: ["Figure", spoken], value: digits("Value", 3) }],
    ["Goodness of fit", "goodness", { distribution: ["Distribution", familyName], z: digits("Z", 3), acceptable: "Acceptable" }],
    ["Growth curve", "growth", { return_period: ["Return period", exact], value: ["Factor", supported], ...LIMITS }],
  ].map(([title, source, columns]) => ({ title, source, columns, rows: tables[source] })),
};

function withChange({ change_years: years, factors, shifts, ...fields }) {
  if (Boolean(years) !== Boolean(factors ?? shifts)) throw new Problem({ detail: "Give the years of the change together with their factors or their shifts." });
  return years ? { ...fields, change: { years, factors, shifts } } : fields;
}

export const designLife = {
  label: "Design life",
  operation: "design-life",
  about: "The chance that a level is exceeded at least once in a structure's life. A change is linear between its years, which should span the record and the life.",
  controls: (record) => [
    measured(record), input("life_years", "Life in years", "number", "50"), input("first_year", "Its first year", "number", "", "after the record"),
    input("risks", "Risks", "numbers", "", "0.05 to 0.5"), input("at", "Or levels", "numbers"),
    input("change_years", "Years of a change", "periods", "", "such as 1990 2100"),
    input("factors", "Their factors", "numbers", "", "such as 1 1.25"), input("shifts", "Or their shifts", "numbers"),
  ],
  fields: (chosen, record) => ({ ...withChange(chosen), ...extraction(record) }),
  headline: ({ rows }) => rows.find((row) => row.risk === 0.2) ?? rows[0],
  tell(row, { meta }) {
    if (row.value === null || row.risk === null) return "";
    const climate = meta.change ? "under the stated change" : "in years like those of the record";
    return `A level of ${amount(shown(row.value, meta.at ? 12 : 3), meta)} has a ${share(row.risk)} chance of being exceeded in ${counted(row.life_years, "year")}, ${climate}.`;
  },
  columns: { risk: ["Risk", share], value: digits("Level", 4), equivalent_return_period: digits("Equivalent return period", 3) },
};

/** The tables of depths and intensities, with a column for each return period, and the formula. */
export function durationTables({ tables: { depths = [], intensities = [], formula = [] } }) {
  const matrix = (title, rows) => {
    const years = Object.keys(rows[0] ?? {}).filter((key) => /^\d/.test(key)).sort((a, b) => a - b);
    const named = rows.map((row) => ({ ...row, ...Object.fromEntries(years.map((key) => [`${key} years`, row[key]])) }));
    const columns = Object.fromEntries(years.map((key) => [`${key} years`, digits(`${key} years`, 3)]));
    const unit = rows[0]?.unit ? ` (${rows[0].unit})` : "";
    return { title: title + unit, rows: named, columns: { duration: "Duration", ...columns }, source: title.toLowerCase(), isOpen: true };
  };
  const ofFormula = { return_period: ["Return period", exact], a: "a", b: "b", c: "c", largest_error: ["Largest error", (error) => `${shown(100 * error, 2)}%`] };
  const title = "Formula: i = a/(d + b)^c, with d in minutes";
  return [matrix("Depths", depths), matrix("Intensities", intensities), { title, rows: formula, columns: ofFormula, source: "formula", isOpen: true }];
}

export const idf = {
  label: "IDF table",
  operation: "duration-frequency",
  about: "Depths and intensities by duration and return period. Each duration is fitted alone, and curves that would cross are moved to the safe side.",
  controls: (record) => [measured(record), periods("2 5 10 25 50 100"), allowance(), family(), method()],
  more: () => [confidence()],
  headline: ({ rows }) => atPeriod(100)({ rows: rows.some((row) => row.hours === 1) ? rows.filter((row) => row.hours === 1) : rows }),
  tell: depth,
  columns: { duration: "Duration", ...LEVELS, intensity: digits("Intensity an hour", 3) },
  tables: durationTables,
};
