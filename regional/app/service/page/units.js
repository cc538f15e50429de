// Numbers as the command line prints them, in the unit that the user chose. Every flow comes in as m³/s.

const UNITS = {
  m3s: { label: "m³/s", perCubicMetre: 1 },
  ls: { label: "L/s", perCubicMetre: 1000 },
  cfs: { label: "cfs", perCubicMetre: 1 / 0.3048 ** 3 },
};
let chosen = UNITS.m3s;

export const isUnit = (name) => Object.hasOwn(UNITS, name);
export const unit = () => chosen.label;
export const converted = (flow) => flow * chosen.perCubicMetre;

export function chooseUnit(name) {
  chosen = UNITS[name];
}

export function figure(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  if (value === 0) return "0";
  return value.toLocaleString("en", { minimumSignificantDigits: digits, maximumSignificantDigits: digits });
}

/** With no trailing zeros, for an axis or a legend. */
export const round = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
export const flow = (value) => figure(value == null ? NaN : converted(value));
export const interval = ({ lower, upper }) => `${flow(lower)} to ${flow(upper)}`;
export const percent = (share) => (Number.isFinite(share) ? `${Math.round(100 * share)}%` : "–");
export const area = (km2) => `${figure(km2, km2 >= 1000 ? Math.floor(Math.log10(km2)) + 1 : 3)} km²`;
export const count = (number, thing) => `${number.toLocaleString("en")} ${thing}${number === 1 ? "" : "s"}`;
