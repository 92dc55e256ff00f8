// Numbers for people.

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 || noun.endsWith("s") ? "" : "s"}`;

export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** To so many significant digits, as in 212,000. */
export function shown(value, digits = 4) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return String(value);
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-5 || size >= 1e15)) return value.toExponential(Math.min(digits, 4) - 1);
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

/** As it was observed or typed. */
export const exact = (value) => shown(value, 12);

/** To the second digit of the gap between a row's estimate and its limits, and to three digits at least. */
export function supported(value, row) {
  const centre = row.value ?? row.observed_return_period ?? value;
  const gap = Math.max(0, ...[row.lower, row.upper].map((limit) => Math.abs((limit ?? centre) - centre)));
  if (!value || !gap) return shown(value);
  const power = (number) => Math.floor(Math.log10(Math.abs(number)));
  return shown(value, Math.min(Math.max(power(value) - power(gap) + 2, 3), 10));
}
