// The duration curve and the low-flow frequency curve.

import { axis, chart, flowAxis } from "./chart.js";
import { html, note, table } from "./dom.js";
import { converted, flow, interval, unit } from "./units.js";

const PERIODS = [2, 5, 10, 20, 50, 100];

// Tukey's lambda distribution, which is as near to the normal as an axis needs.
const normalScore = (percent) => (percent / 100) ** 0.14 - (1 - percent / 100) ** 0.14;

function point(x, name, estimate) {
  const [value, lower, upper] = [estimate.value, estimate.lower, estimate.upper].map(converted);
  return { x, name, estimate, value, lower, upper, label: `${name}: ${flow(estimate.value)} ${unit()} (${interval(estimate)})` };
}

function drawn(title, x, points, others = []) {
  const flows = [...points.flatMap(({ lower, upper }) => [lower, upper]), ...others.map(({ value }) => value)];
  const rows = points.map(({ name, estimate }) => [name, flow(estimate.value), interval(estimate)]);
  return [
    html("h3", {}, title),
    chart(title, x, flowAxis(`Flow (${unit()})`, flows), [{ points: others, second: true }, { points, dots: true }]),
    html("details", {}, html("summary", { class: "note" }, "As a table"), table(["Index", `Estimate (${unit()})`, "90% interval"], rows)),
  ];
}

function duration({ fdc }, study) {
  if (!fdc.length) return note(study.cannot.series);
  const x = axis("Days on which the flow is exceeded (%)", [0.1, 1, 10, 50, 90, 99, 99.9], [0.01, 99.99], normalScore);
  return drawn("Flow duration", x, fdc.map((each) => point(each.exceedance_pct, `Q${each.exceedance_pct}`, each)));
}

function frequency({ estimates, index_flow: byHand }, study, addIndices) {
  const points = Object.entries(estimates)
    .filter(([name]) => /^7Q[\d.]+$/.test(name))
    .map(([name, estimate]) => point(Number(name.slice(2)), name, estimate))
    .sort((one, other) => one.x - other.x);
  const missing = PERIODS.map((period) => `7Q${period}`).filter((name) => !estimates[name]);
  const extend = html("button", { onclick: () => addIndices(missing) }, `Add ${missing.join(", ")}`);
  const offer = !study.cannot.series && missing.length > 0 && html("div", { class: "buttons" }, extend);
  if (!points.length) return [note("This answer has no 7-day low flows to draw a frequency curve from."), offer];
  const span = [Math.min(2, points[0].x), Math.max(100, points.at(-1).x)];
  const mean = byHand.equations.find((equation) => equation.flow === "MAM7")?.value;
  const growth = (mean == null ? [] : (byHand.group?.growth_curve ?? []))
    .filter(({ return_period: period }) => period >= span[0] && period <= span[1])
    .map(({ return_period: x, factor }) => ({ x, value: converted(mean * factor) }));
  return [
    drawn("7-day low flow frequency", axis("Return period (years)", PERIODS, span, Math.log), points, growth),
    growth.length > 0 && note("Dashed: the index-flow method, which is the regressed MAM7 times the pooled growth curve."),
    offer,
  ];
}

export const curvesView = (answer, study, addIndices) => [
  note("The shaded bands are 90% intervals."),
  duration(answer, study),
  frequency(answer, study, addIndices),
];
