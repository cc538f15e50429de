// Small SVG charts. An axis is `{label, ticks, place}`, where `place` maps a value to 0..1; the x axis may word its ticks with `text`.

import { svg } from "./dom.js";
import { round } from "./units.js";

const [WIDTH, HEIGHT] = [440, 240];
const [RIGHT, TOP, BOTTOM] = [16, 10, 40];

export function axis(label, ticks, [low, high], scale = (value) => value) {
  return { label, ticks, place: (value) => (scale(value) - scale(low)) / (scale(high) - scale(low)) };
}

/** Logarithmic, with a straight foot down to zero if the flows go that low. `sparse` leaves room for labels side by side. */
export function flowAxis(label, flows, mostDecades = 5, sparse = false) {
  const positive = flows.filter((flow) => flow > 0);
  if (!positive.length) return axis(label, [0, 1], [0, 1]);
  const [least, most] = [Math.min(...flows), Math.max(...positive)];
  const foot = 10 ** Math.ceil(Math.log10(Math.max(Math.min(...positive), most / 10 ** mostDecades)) - 1e-9);
  const reachesZero = least < foot / 10;
  const [low, high] = [reachesZero ? foot : least / 1.2, Math.max(most * 1.2, reachesZero ? foot : 0)];
  const steps = high / low > (sparse ? 100 : 200) ? [1] : high / low > 6 ? [1, 2, 5] : high / low > 2 ? [1, 1.5, 2, 3, 4, 5, 7] : [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8];
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    ticks.push(...steps.map((step) => step * 10 ** power).filter((tick) => tick >= low * 0.999 && tick <= high));
  }
  if (reachesZero) return axis(label, [0, ...ticks], [0, high], (flow) => Math.asinh((2 * flow) / foot));
  return axis(label, ticks, [low, high], Math.log);
}

/** Each curve is `{points, second, dots, kind}`, where `kind` is a class for its style, and a point `{x, value}` with perhaps `lower`, `upper` and `label`. */
export function chart(title, x, y, curves) {
  const left = 26 + 7 * Math.max(...y.ticks.map((tick) => round(tick).length));
  const across = (value) => left + x.place(value) * (WIDTH - left - RIGHT);
  const up = (value) => HEIGHT - BOTTOM - y.place(value) * (HEIGHT - TOP - BOTTOM);
  const trace = (points, part) => points.map((point) => `${across(point.x)},${up(point[part])}`).join(" ");
  const text = (words, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, words);
  const drawn = ({ points, second, dots, kind }) => svg("g", { class: kind }, [
    points[0]?.lower != null && svg("polygon", { class: "band", points: `${trace(points, "lower")} ${trace([...points].reverse(), "upper")}` }),
    svg("polyline", { class: second ? "line second" : "line", points: trace(points, "value") }),
    dots && points.map((point) => svg("circle", { class: "dot", cx: across(point.x), cy: up(point.value), r: 3.5 }, svg("title", {}, point.label))),
  ]);
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title },
    x.ticks.map((tick) => [
      svg("line", { class: "grid", x1: across(tick), x2: across(tick), y1: TOP, y2: HEIGHT - BOTTOM }),
      text((x.text ?? round)(tick), { x: across(tick), y: HEIGHT - BOTTOM + 15 }),
    ]),
    y.ticks.map((tick) => [
      svg("line", { class: "grid", x1: left, x2: WIDTH - RIGHT, y1: up(tick), y2: up(tick) }),
      text(round(tick), { x: left - 5, y: up(tick) + 4, "text-anchor": "end" }),
    ]),
    text(x.label, { x: (left + WIDTH - RIGHT) / 2, y: HEIGHT - 5 }),
    text(y.label, { transform: `translate(10 ${(TOP + HEIGHT - BOTTOM) / 2}) rotate(-90)` }),
    curves.map(drawn),
  );
}

/** An interval and its estimate as a bar, to compare the rows of a table by. */
export function rangeBar({ value, lower, upper }, { place }) {
  const at = (flow) => `${4 + 92 * place(flow)}%`;
  return svg(
    "svg",
    { class: "range", "aria-hidden": "true" },
    svg("rect", { class: "band", x: at(lower), width: `${92 * (place(upper) - place(lower))}%`, y: 3, height: 8, rx: 3 }),
    svg("circle", { class: "dot", cx: at(value), cy: 7, r: 4 }),
  );
}
