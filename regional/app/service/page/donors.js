// The gauges behind an answer, and the tests of the index-flow method's pooling group.

import { html, note, sentence, table, warningList } from "./dom.js";
import { count, figure, percent, round } from "./units.js";

function pooling({ group, equations, warnings }, study) {
  const [h1] = group?.heterogeneity ?? [];
  const reading = h1 < 1 ? "acceptably homogeneous" : h1 < 2 ? "possibly heterogeneous" : "definitely heterogeneous";
  const rows = group && [
    ["Pooling group", count(group.members.length, "gauge")],
    ["Heterogeneity H1", h1 == null ? "–" : `${h1.toFixed(2)}, ${reading}`],
    ["Distribution", study.distributions[group.distribution] ?? group.distribution],
    ["Goodness of fit Z", group.goodness_of_fit[group.distribution]?.toFixed(2) ?? "–"],
  ];
  return [
    html("h3", {}, "The index-flow method, to check by hand"),
    warningList(warnings),
    rows && [table([], rows, { class: "worded" }), group.notes.map((text) => note(sentence(text)))],
    equations.length > 0 && html("details", {}, html("summary", { class: "note" }, "Its equations, in m³/s"), equations.map(({ formula, worked }) => html("code", {}, formula, html("br"), worked))),
  ];
}

export function donorsView(answer, study, { gauges, onGauge, onShow }) {
  const row = (donor) => [
    [
      gauges.has(donor.id) ? html("button", { class: "link", onclick: () => onGauge(donor.id) }, donor.name || donor.id) : donor.name || donor.id,
      html("small", {}, donor.id, donor.nested && " · on the same river", !donor.years && !study.cannot.series && " · spot measurements only"),
    ],
    donor.weight < 0.005 ? "<1%" : percent(donor.weight),
    round(donor.area_km2),
    figure(donor.distance_km, 2),
    donor.years ?? "–",
  ];
  return [
    note("Each donor has a purple ring on the map, sized by its weight. ", html("button", { class: "link", onclick: onShow }, "Zoom to them")),
    table(["Gauge", "Weight", "Area (km²)", "Away (km)", "Years"], answer.donors.map(row)),
    pooling(answer.index_flow, study),
  ];
}
