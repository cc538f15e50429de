// The weeks ahead: a fan chart and its table. It is asked for when its tab is first opened.

import { fromAddress, remember } from "./address.js";
import { ask, latestOnly } from "./api.js";
import { axis, chart, flowAxis } from "./chart.js";
import { byId, fill, html, note, problem, table, warningList } from "./dom.js";
import { converted, count, flow, interval, percent, unit } from "./units.js";

const TERMS = ["on", "below"];
const DAY_MS = 86_400_000;

const chance = (share) => (share < 0.01 ? "<1%" : share > 0.99 ? ">99%" : percent(share));

function fan({ issued, past, outlook, threshold }) {
  const daysOn = (date) => (Date.parse(date) - Date.parse(issued)) / DAY_MS;
  const before = past.filter((day) => day.flow != null && daysOn(day.date) >= -30).map((day) => ({ x: daysOn(day.date), value: converted(day.flow) }));
  const ahead = outlook.map((row) => {
    const [value, lower, upper] = [row.value, row.lower, row.upper].map(converted);
    return { x: row.lead_days, value, lower, upper, label: `${row.date}: ${flow(row.value)} ${unit()} (${interval(row)})` };
  });
  const limit = [-30, 30].map((x) => ({ x, value: converted(threshold) }));
  const flows = [...before, ...ahead, ...limit].flatMap(({ value, lower = value, upper = value }) => [lower, upper]);
  const x = axis(`Days from ${issued}`, [-30, -14, 0, 7, 14, 30], [-30, 30]);
  return chart("Outlook", x, flowAxis(`Flow (${unit()})`, flows), [{ points: before }, { points: ahead, dots: true }, { points: limit, second: true }]);
}

export class Outlook {
  constructor() {
    Object.assign(this, { form: byId("outlook-form"), next: latestOnly(), site: null });
    for (const [name, value] of Object.entries(fromAddress(TERMS))) this.form.elements[name].value = value;
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.forget();
      this.fetch();
    });
    this.form.addEventListener("input", () => this.forget());
  }

  forget() {
    this.next();
    this.found = this.asked = null;
    fill(byId("fan"));
  }

  /** An outlook is of the present climate, whatever scenario is on show. */
  reset({ lat, lon, area_km2 }, answer, tables) {
    this.forget();
    const { measurements, recent, watershed } = tables ?? {};
    Object.assign(this, { site: { lat, lon, area_km2 }, tables: measurements || recent || watershed ? { measurements, recent, watershed } : null, siteWarnings: answer.warnings.map(({ message }) => message) });
  }

  async fetch() {
    if (this.asked) return;
    const [signal, terms] = [this.next(), Object.fromEntries(TERMS.map((name) => [name, this.form.elements[name].value]))];
    this.asked = true;
    remember(terms);
    fill(byId("fan"), note("Working…"));
    try {
      this.found = await ask("outlook", { ...this.site, ...terms }, { signal, tables: this.tables });
      this.draw();
    } catch (error) {
      if (!signal.aborted) fill(byId("fan"), problem({ message: error.message.replace(/with --(recent|measurements)/g, "under Measure") }));
    }
  }

  draw() {
    if (!this.found) return;
    const { outlook, latest_data: latest, state_from: source, below, threshold, warnings } = this.found;
    const row = (each) => [
      [count(each.lead_days, "day"), html("small", {}, each.date)],
      [html("b", {}, flow(each.value)), html("small", {}, interval(each))],
      [flow(each.mean7_value), html("small", {}, interval({ lower: each.mean7_lower, upper: each.mean7_upper }))],
      chance(each.chance_below_by_then),
    ];
    fill(
      byId("fan"),
      warningList(warnings.filter(({ message }) => !this.siteWarnings.includes(message))),
      fan(this.found),
      note(`Up to ${latest}, estimated from the ${source}; then the median and its 90% interval. Dashed: ${below}, ${flow(threshold)} ${unit()}.`),
      table(["Ahead", `That day (${unit()})`, "7-day mean", threshold ? "A day below by then" : "A dry day by then"], outlook.map(row), { id: "leads" }),
    );
  }
}
