// The head of an answer, and its table of estimates.

import { html, note, table, warningList } from "./dom.js";
import { area, count, figure, flow, interval, percent, unit } from "./units.js";

const LEADING = ["7Q10", "Q95", "mean"];
const LEAST_ZERO_CHANCE = 0.05;

export const leadingIndices = (names) => [...new Set([...LEADING.filter((name) => names.includes(name)), ...names])].slice(0, 3);

export const usedCount = ({ measurements = [] }) => measurements.filter(({ status }) => status === "used").length;

export const inOpenWater = ({ warnings }) => warnings.find(({ code }) => code === "in_lake");

export function summary(answer) {
  const { outlet, attributes, estimates = {}, warnings, scaled_area_km2: scaled } = answer;
  const used = usedCount(answer);
  const card = (name) =>
    html(
      "div",
      { class: "card", "data-index": name },
      name === "mean" ? "Mean" : name,
      html("span", { class: "note" }, ` ${unit()}`),
      html("strong", {}, flow(estimates[name].value)),
      html("small", {}, interval(estimates[name])),
      used > 0 && html("small", { class: "was" }, `was ${interval(answer.regional_estimates[name])}`),
    );
  const method = Object.values(estimates)[0]?.method;
  const moved = outlet.snap_distance_m >= 1.5 ? `, moved ${Math.round(outlet.snap_distance_m).toLocaleString("en")} m onto the stream` : "";
  return [
    html("h2", {}, `${area(attributes.area_km2)} watershed`),
    html("p", { id: "location" }, answer.location),
    note(`Outlet at ${outlet.lat.toFixed(5)}, ${outlet.lon.toFixed(5)}${moved}.`, scaled && ` Flows are scaled to the known ${area(scaled)}.`,
      method && ` Natural flows with 90% intervals, by the ${method} method${used ? ` and ${count(used, "measurement")}` : ""}.`),
    answer.scenario && html("p", { class: "banner" }, `For a changed climate: ${answer.scenario.description}.`),
    method && html("div", { class: "cards" }, leadingIndices(Object.keys(estimates)).map(card)),
    warningList(warnings),
  ];
}

function riverRecords({ estimates, scenario, attributes, scaled_area_km2: scaled, gauges_on_river: gauges }, onGauge) {
  const names = leadingIndices(Object.keys(estimates));
  const row = (gauge) => {
    const place = gauge.position === "at" ? "here" : `${figure(gauge.distance_km, 2)} km ${gauge.position}`;
    const facts = [gauge.id, place, area(gauge.area_km2), gauge.years && count(gauge.years, "year")].filter(Boolean);
    return [
      [html("button", { class: "link", onclick: () => onGauge(gauge.id) }, gauge.name || gauge.id), html("small", {}, facts.join(" · "), gauge.regulated && html("b", {}, " · regulated"))],
      ...names.map((name) => flow(gauge.indices[name])),
    ];
  };
  const site = [[html("b", {}, scenario ? "This site, in the scenario" : "This site, natural estimate"), html("small", {}, area(scaled ?? attributes.area_km2))], ...names.map((name) => html("b", {}, flow(estimates[name].value)))];
  return gauges.length > 0 && [html("h3", {}, `Records on this river (${unit()})`), table(["Gauge", ...names], [site, ...gauges.map(row)], { id: "records" })];
}

/** At a gauge, its record stands beside the estimates. After measurements the method's typical error no longer applies. */
export function flowsView(answer, study, gauge, onGauge) {
  const { estimates } = answer;
  const before = usedCount(answer) > 0 && answer.regional_estimates;
  const meanings = new Map(study.indices.map(({ name, meaning }) => [name, meaning]));
  const row = ([name, estimate]) => [
    html("b", { title: meanings.get(name) }, name),
    html("b", {}, flow(estimate.value)),
    [interval(estimate), estimate.zero_chance >= LEAST_ZERO_CHANCE && html("small", {}, `${percent(estimate.zero_chance)} chance of zero`)],
    ...(gauge ? [flow(gauge.indices[name])] : []),
    before ? [flow(before[name].value), html("small", {}, interval(before[name]))] : percent(estimate.validated_error),
  ];
  const header = ["Index", `Estimate (${unit()})`, "90% interval", ...(gauge ? ["Gauge’s record"] : []), before ? "Before measuring" : "Typical error"];
  return [
    table(header, Object.entries(estimates).map(row), { id: "estimates" }),
    !before && note("Typical error is the method’s median error at gauges left out of its fit. The interval is this site’s own."),
    riverRecords(answer, onGauge),
    html("details", {}, html("summary", { class: "note" }, "What the indices mean"), table([], [...meanings], { class: "worded" })),
  ];
}
