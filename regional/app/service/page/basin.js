// The watershed's attributes.

import { table } from "./dom.js";
import { figure } from "./units.js";

export function basinView({ attributes }, study) {
  const row = ([name, value]) => {
    const { label, unit } = study.attributes[name] ?? { label: name, unit: "" };
    if (value == null) return [label, "unknown"];
    if (unit === "fraction") return [label, `${(100 * value).toFixed(1)}%`];
    if (unit === "degrees") return [label, `${value.toFixed(4)}°`];
    return [label, `${figure(value, 4)} ${unit.replace("degC", "°C")}`];
  };
  return table([], Object.entries(attributes).map(row));
}
