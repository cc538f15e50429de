// Each month's flows: a chart and its table. They are asked for when the tab is first opened.

import { ask, latestOnly } from "./api.js";
import { axis, chart, flowAxis } from "./chart.js";
import { byId, fill, html, note, problem, table } from "./dom.js";
import { converted, flow, interval, unit } from "./units.js";

const titled = (month) => month[0].toUpperCase() + month.slice(1);
const KINDS = ["", "stedinger_thomas", "scaling"];

export class Months {
  constructor() {
    this.next = latestOnly();
  }

  forget() {
    this.next();
    this.found = this.asked = null;
    fill(byId("months"));
  }

  reset(request, tables) {
    this.forget();
    Object.assign(this, { request, tables });
  }

  async fetch() {
    if (this.asked) return;
    this.asked = byId("cover").elements.monthly.checked = true;
    const signal = this.next();
    fill(byId("months"), note("Working…"));
    try {
      this.found = (await ask("estimate", { ...this.request, monthly: true }, { signal, tables: this.tables })).monthly;
      this.draw();
    } catch (error) {
      if (!signal.aborted) fill(byId("months"), problem(error));
    }
  }

  draw() {
    if (!this.found) return;
    const [months, names] = [Object.entries(this.found), Object.keys(this.found.jan)];
    const curves = names.map((name, place) => ({
      kind: KINDS[place],
      dots: true,
      points: months.map(([month, { [name]: each }], x) => {
        const [value, lower, upper] = [each.value, each.lower, each.upper].map(converted);
        return { x, value, lower, upper, label: `${titled(month)} ${name}: ${flow(each.value)} ${unit()} (${interval(each)})` };
      }),
    }));
    const x = { ...axis("Month", [...months.keys()], [0, 11]), text: (place) => titled(months[place][0]) };
    const y = flowAxis(`Flow (${unit()})`, curves.flatMap(({ points }) => points.flatMap(({ lower, upper }) => [lower, upper])));
    const row = ([month, estimates]) => [titled(month), ...names.map((name) => [html("b", {}, flow(estimates[name].value)), html("small", {}, interval(estimates[name]))])];
    fill(
      byId("months"),
      chart("Flows of each month", x, y, curves),
      table([`Month (${unit()})`, ...names.map((name, place) => [html("i", { class: `key ${KINDS[place]}` }), name])], months.map(row), { id: "monthly" }),
      note("Each is of that month’s days alone, with its 90% interval. The report now includes this table."),
    );
  }
}
