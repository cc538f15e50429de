// A gauge in words, and its own record's indices.

import { html, note, sentence, table } from "./dom.js";
import { area, count, flow, unit } from "./units.js";

export const gaugeTitle = ({ id, name }) => (name && name !== id ? `${name} (${id})` : id);

export function gaugeFacts(gauge) {
  const span = gauge.first_year ? `, ${gauge.first_year} to ${gauge.last_year}` : "";
  const facts = [gauge.id, gauge.area_km2 && area(gauge.area_km2), gauge.years && count(gauge.years, "year") + span];
  return [...facts, gauge.regulated && "regulated"].filter(Boolean).join(" · ");
}

/** `withIndices` is for when there are no estimates to set the record beside. */
export function gaugeCard(gauge, withIndices) {
  const rows = Object.entries(gauge.indices).map(([name, value]) => [name, flow(value)]);
  return html(
    "div",
    { class: "gauge" },
    html("h3", {}, gauge.name || gauge.id),
    note(`Gauge ${gaugeFacts(gauge)}`),
    gauge.excluded && note(sentence(`Not a donor: ${gauge.excluded}`)),
    withIndices && rows.length > 0 && table(["Index", `Recorded (${unit()})`], rows),
  );
}
