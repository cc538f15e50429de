// The duration curve and the low-flow frequency curve.

import { axis, chart, flowAxis } from "./chart.js";
import { html, note, table } from "./dom.js";
import { usedCount } from "./flows.js";
import { converted, flow, interval, unit } from "./units.js";

const PERIODS = [2, 5, 10, 20, 50, 100];
export const MOST_DOTS = 400;

// Tukey's lambda distribution, which is as near to the normal as an axis needs.
const normalScore = (percent) => (percent / 100) ** 0.14 - (1 - percent / 100) ** 0.14;

function point(x, name, estimate) {
  const [value, lower, upper] = [estimate.value, estimate.lower, estimate.upper].map(converted);
  return { x, name, estimate, value, lower, upper, label: `${name}: ${flow(estimate.value)} ${unit()} (${interval(estimate)})` };
}

function drawn(title, x, points, others = []) {
  const flows = [...points, ...others.flatMap((curve) => curve.points)].flatMap(({ value, lower = value, upper = value }) => [lower, upper]);
  const rows = points.map(({ name, estimate }) => [name, flow(estimate.value), interval(estimate)]);
  return [
    html("h3", {}, title),
    chart(title, x, flowAxis(`Flow (${unit()})`, flows), [{ points, dots: !others.some(({ dots }) => dots) }, ...others]),
    html("details", {}, html("summary", { class: "note" }, "As a table"), table(["Index", `Estimate (${unit()})`, "90% interval"], rows)),
  ];
}

export function duration(answer, study) {
  const { fdc, regional_fdc: regional, measurements } = answer;
  if (!fdc.length) return note(study.cannot.series);
  const x = axis("Days on which the flow is exceeded (%)", [0.1, 1, 10, 50, 90, 99, 99.9], [0.01, 99.99], normalScore);
  const points = (curve) => curve.map((each) => point(each.exceedance_pct, `Q${each.exceedance_pct}`, each));
  if (!usedCount(answer)) return drawn("Flow duration", x, points(fdc));
  const here = measurements.filter(({ status, position }) => status === "used" && position === "at");
  const visits = here
    .filter((_, place) => place % Math.ceil(here.length / MOST_DOTS) === 0)
    .map((each) => ({ x: Math.min(Math.max(each.exceedance_pct, 0.01), 99.99), value: converted(each.flow), label: `${each.date}: ${flow(each.flow)} ${unit()}` }));
  return [
    drawn("Flow duration", x, points(fdc), [{ points: points(regional), kind: "before" }, { points: visits, kind: "visits", dots: true }]),
    note("Blue: after measuring. Grey and dashed: before. Orange: each measurement, placed by where the gauges stood that day."),
  ];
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
    drawn("7-day low flow frequency", axis("Return period (years)", PERIODS, span, Math.log), points, [{ points: growth, second: true }]),
    growth.length > 0 && note("Dashed: the index-flow method, which is the regressed MAM7 times the pooled growth curve. It uses no measurement."),
    offer,
  ];
}

export const curvesView = (answer, study, addIndices) => [
  note("The shaded bands are 90% intervals."),
  duration(answer, study),
  frequency(answer, study, addIndices),
];
