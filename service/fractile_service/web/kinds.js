// What kind of record a file holds. The page opens on the view that suits it, and the user can correct it.

export const KINDS = {
  annual: "annual peaks or maxima",
  minima: "annual low flows or minima",
  durations: "annual maxima by duration",
  daily: "a daily or hourly series",
  lifetimes: "lifetimes or durations",
  lab: "lab results",
  other: "other values",
};

const DAY = 86_400_000;
const PEAKS = /peak|flood|flow|discharge|amax|annual|maxim|cfs|m3|m³/i;
const RAIN = /rain|precip|prcp|niederschlag|pluie|lluvia|\bppt\b/i;
const DEPTH = /^(mm|in|inch(es)?|millimet(er|re)s?)$/i;
const LEVEL = /stage|level|height|flow|discharge|runoff|snow|evap/i;
const MINIMA = /\b(min|minim\w*|low|\d+q\d*)\b/i;
const LIFETIMES = /life|surviv|fail|duration|cycle|revolution|mileage|\b(ttf|tbf|time|age|hours?|hrs|days|weeks|months|km|miles)\b/i;
const LAB = /conc|result|analyte|[mµμun]g ?\/? ?(l|kg|m3)\b|\bpp[mbt]\b|\b(cfu|mpn)\b/i;

export const total = (rows) => rows.reduce((sum, row) => sum + row.count, 0);

/** What a record's series are called. */
export const seriesNoun = ({ kind }) => (["lab", "lifetimes", "durations"].includes(kind) ? "series" : "station");

/** What the views need to know of a record, from the answer of `series` about its longest station. */
export function traitsOf(rows, censored, meta, fileName) {
  const dated = rows.filter((row) => row.year !== null);
  const years = new Set(dated.map((row) => row.year)).size;
  const instants = dated.map(({ time }) => Date.parse(time?.includes("T") ? `${time}Z` : time)).sort((a, b) => a - b);
  const steps = instants.slice(1).map((instant, index) => instant - instants[index]).filter((step) => step > 0);
  const step = steps.sort((a, b) => a - b)[steps.length >> 1];
  const named = (words) => words.test(`${meta.column ?? ""} ${meta.unit ?? ""}`.replaceAll("_", " "));
  const traits = {
    isDated: dated.length > 0,
    years,
    isHourly: step < DAY,
    isRain: named(RAIN) || (DEPTH.test(meta.unit ?? "") && !named(LEVEL)),
    hasUnit: Boolean(meta.unit),
    hasNonDetects: censored.some((row) => row.lower === null),
    hasOtherBounds: censored.some((row) => row.lower !== null),
    isMostlyCensored: total(rows.filter((row) => row.censoring)) > total(rows) / 2,
    typical: Number(rows.map((row) => row.value).sort((a, b) => a - b)[rows.length >> 1]?.toPrecision(1)),
  };
  const isAnnual = years > 1 && dated.length <= 1.25 * years;
  const filed = (words) => words.test(fileName.replaceAll("_", " "));
  const isPeakFile = /peak|watstore/.test(meta.format);
  const stated = { lifetimes: "lifetimes", lab_results: "lab" }[meta.kinds?.[rows[0]?.series] ?? meta.kind];
  const kind = isPeakFile ? "annual"
    : meta.by_duration ? "durations"
    : stated === "lifetimes" ? stated
    : (isAnnual || (!traits.isDated && named(PEAKS))) && named(MINIMA) ? "minima"
    : isAnnual && named(PEAKS) ? "annual"
    : traits.hasNonDetects || (stated && (traits.hasOtherBounds || !(step <= DAY))) ? "lab"
    : (step <= DAY || (traits.isRain && dated.length > 20 * years)) && dated.length > 30 ? "daily"
    : named(LAB) ? "lab"
    : isAnnual ? "annual"
    : traits.hasOtherBounds ? "lifetimes"
    : traits.isDated ? "other"
    : named(PEAKS) ? "annual"
    : named(LIFETIMES) && rows.every((row) => row.value >= 0) ? "lifetimes"
    : filed(/peak|flood|amax/i) ? "annual" : "other";
  return { ...traits, kind };
}

export function firstView({ kind, years, isRain }) {
  if (kind === "daily") return years < 10 ? "series" : isRain ? "duration-frequency" : "daily-percentiles";
  return { annual: "return-levels", minima: "low-flows", durations: "idf", lifetimes: "b-lives", lab: "percentiles" }[kind] ?? "quantiles";
}
