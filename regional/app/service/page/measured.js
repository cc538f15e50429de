// What measurements did: the estimates before and after, each row's fate, and the methods to check by hand.

import { chart, flowAxis, rangeBar } from "./chart.js";
import { MOST_DOTS, duration } from "./curves.js";
import { html, note, sentence, table } from "./dom.js";
import { leadingIndices, usedCount } from "./flows.js";
import { converted, count, figure, flow, interval, percent, unit } from "./units.js";

const METHODS = { scaling: "Simple scaling", move1: "MOVE.1", stedinger_thomas: "Stedinger and Thomas" };
const MOST_ROWS = 30;

function beforeAndAfter({ estimates, regional_estimates: regional }) {
  const row = ([name, after]) => {
    const before = regional[name];
    const top = Math.max(before.upper, after.upper) || 1;
    const scale = { place: (value) => value / top };
    return [
      html("b", {}, name),
      [flow(before.value), html("small", {}, interval(before))],
      [html("b", {}, flow(after.value)), html("small", {}, interval(after))],
      [html("div", { class: "before" }, rangeBar(before, scale)), html("div", {}, rangeBar(after, scale))],
    ];
  };
  return [
    html("h3", {}, "Before and after measuring"),
    table(["Index", `Before (${unit()})`, "After", "90%"], Object.entries(estimates).map(row), { id: "before-after" }),
  ];
}

/** Of a logger's many days, only those that were not used. */
function outcomes(answer) {
  const all = answer.measurements;
  const listed = all.length > MOST_ROWS ? all.filter(({ status }) => status !== "used") : all;
  const row = (each) => {
    const facts = [each.status.replace("_", " "), each.position !== "at" && each.position, each.ice && "under ice"];
    const standing = each.exceedance_pct != null && `gauges at Q${Math.min(Math.max(Math.round(each.exceedance_pct), 1), 99)}`;
    return [
      [html("span", { class: "date" }, each.date ?? `line ${each.line}`), html("small", {}, standing)],
      [html("b", {}, flow(each.flow)), each.expected != null && html("small", {}, `regional ${flow(each.expected)}`)],
      [
        html("b", { class: each.status }, facts.filter(Boolean).join(", ")),
        html("small", {}, each.status === "used" ? `${percent(each.weight)} of the weight` : sentence(each.reason.replace("with --recent", "as recent flows, above"))),
      ],
    ];
  };
  return [
    html("h3", {}, `${usedCount(answer).toLocaleString("en")} of ${count(all.length, "measurement")} used`),
    listed.length > 0 && table(["Date", `Flow (${unit()})`, "What became of it"], listed.slice(0, MOST_ROWS).map(row), { id: "outcomes" }),
    all.length > MOST_ROWS && note(`At most ${MOST_ROWS} unused rows are listed. The GeoPackage has every row.`),
  ];
}

function byHand({ hand_methods: methods }) {
  if (!methods.length) return null;
  const [{ gauge, gauge_name: name, correlation, pairs, gauge_indices: own, estimates }] = methods;
  const indices = leadingIndices(Object.keys(estimates)).slice(0, 2);
  const stride = Math.ceil(pairs.length / MOST_DOTS);
  const points = pairs
    .filter((_, place) => place % stride === 0)
    .map((pair) => ({ x: converted(pair.gauge_flow), value: converted(pair.flow), label: pair.date }));
  const flows = [...pairs.map((pair) => pair.gauge_flow), own[indices[0]]].filter((each) => each > 0);
  const ends = [Math.min(...flows), Math.max(...flows)];
  const lines = methods.map(({ method, intercept, slope }) => ({
    kind: method,
    points: ends.map((x) => ({ x: converted(x), value: converted(10 ** intercept * x ** slope) })),
  }));
  const logAxis = (label, values) => flowAxis(`${label} (${unit()})`, values, Infinity, true);
  const y = logAxis("Site", [...points, ...lines.flatMap((line) => line.points)].map(({ value }) => value));
  const row = (each) => [
    [html("i", { class: `key ${each.method}` }), METHODS[each.method], each.remark && html("small", {}, sentence(each.remark))],
    figure(each.slope),
    ...indices.map((index) => flow(each.estimates[index])),
  ];
  return [
    html("h3", {}, "The methods that agencies cite, to check by hand"),
    note(`${count(pairs.length, "day")} against gauge ${gauge}${name ? ` (${name})` : ""}${correlation == null ? "" : `; correlation ${correlation.toFixed(2)}`}. They check the estimate, and are not its source. The report has their equations.`),
    table(["Method", "Slope", ...indices.map((index) => `${index} (${unit()})`)], methods.map(row), { id: "by-hand" }),
    chart("Flows at the site against the index gauge", logAxis(`Gauge ${gauge}`, ends.map(converted)), y, [...lines, { points, kind: "visits", dots: true }]),
  ];
}

export function measuredView(answer, study) {
  if (!answer.measurements.length) return null;
  const used = usedCount(answer) > 0;
  return [used && beforeAndAfter(answer), outcomes(answer), used && duration(answer, study), byHand(answer)];
}
