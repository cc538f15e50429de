// The head of an answer, and its table of estimates.

import { html, note, table, warningList } from "./dom.js";
import { area, flow, interval, percent, unit } from "./units.js";

const LEADING = ["7Q10", "Q95", "mean"];
const LEAST_ZERO_CHANCE = 0.05;

export const leadingIndices = (names) => [...new Set([...LEADING.filter((name) => names.includes(name)), ...names])].slice(0, 3);

export function summary({ outlet, attributes, estimates = {}, warnings }) {
  const card = (name) =>
    html(
      "div",
      { class: "card", "data-index": name },
      name === "mean" ? "Mean" : name,
      html("span", { class: "note" }, ` ${unit()}`),
      html("strong", {}, flow(estimates[name].value)),
      html("small", {}, interval(estimates[name])),
    );
  const method = Object.values(estimates)[0]?.method;
  const moved = outlet.snap_distance_m >= 1.5 ? `, moved ${Math.round(outlet.snap_distance_m).toLocaleString("en")} m onto the stream` : "";
  return [
    html("h2", {}, `${area(attributes.area_km2)} watershed`),
    note(`Outlet at ${outlet.lat.toFixed(5)}, ${outlet.lon.toFixed(5)}${moved}.`, method && ` Natural flows with 90% intervals, by the ${method} method.`),
    method && html("div", { class: "cards" }, leadingIndices(Object.keys(estimates)).map(card)),
    warningList(warnings),
  ];
}

/** At a gauge, its record stands beside the estimates. */
export function flowsView({ estimates }, study, gauge) {
  const meanings = new Map(study.indices.map(({ name, meaning }) => [name, meaning]));
  const row = ([name, estimate]) => [
    html("b", { title: meanings.get(name) }, name),
    html("b", {}, flow(estimate.value)),
    [interval(estimate), estimate.zero_chance >= LEAST_ZERO_CHANCE && html("small", {}, `${percent(estimate.zero_chance)} chance of zero`)],
    ...(gauge ? [flow(gauge.indices[name])] : []),
    percent(estimate.validated_error),
  ];
  const header = ["Index", `Estimate (${unit()})`, "90% interval", ...(gauge ? ["Gauge’s record"] : []), "Typical error"];
  return [
    table(header, Object.entries(estimates).map(row), { id: "estimates" }),
    note("Typical error is the method’s median error at gauges left out of its fit. The interval is this site’s own."),
    html("details", {}, html("summary", { class: "note" }, "What the indices mean"), table([], [...meanings], { class: "worded" })),
  ];
}
