// The permit check. A verdict is shown only for the site and the terms that it was given for.

import { fromAddress, remember } from "./address.js";
import { ask, latestOnly } from "./api.js";
import { axis, chart } from "./chart.js";
import { byId, fill, html, note, problem, table, warningList } from "./dom.js";
import { converted, count, percent, round, unit } from "./units.js";

const TERMS = ["withdrawal", "limit", "confidence", "effluent", "environmental_flow"];

function chanceChart({ curve, withdrawal }) {
  const points = curve.map((point) => ({ x: converted(point.withdrawal), value: 100 * point.chance_over_limit }));
  const most = points.at(-1).x;
  const step = [1, 2, 5, 10].map((size) => size * 10 ** Math.floor(Math.log10(most / 5))).find((size) => most / size <= 6);
  const ticks = Array.from({ length: Math.floor(most / step) + 1 }, (_, place) => place * step);
  const asked = [0, 100].map((value) => ({ x: converted(withdrawal), value }));
  const [x, y] = [axis(`Withdrawal (${unit()})`, ticks, [0, most]), axis("Chance of exceeding (%)", [0, 25, 50, 75, 100], [0, 100])];
  return [chart("Chance of exceeding the limit", x, y, [{ points }, { points: asked, second: true }]), note("Dashed: the withdrawal asked for.")];
}

function planView({ options, visits, hopeless }, onMeasure) {
  if (hopeless) return null;
  const row = (option) => [count(option.visits, "visit"), option.summers, percent(option.chance_settled)].map((cell) => (option.visits === visits ? html("b", {}, cell) : cell));
  return [
    html("h3", {}, "Visits that could settle it"),
    table(["Plan", "Summers", "Chance of a clear verdict"], options.map(row), { id: "plan" }),
    html("div", { class: "buttons" }, html("button", { onclick: onMeasure }, "Enter measurements")),
  ];
}

const monthRow = ([month, rate, , allowed, chance, largest, verdict]) => [month, [rate, html("small", {}, `safe: ${largest}`)], allowed, [verdict, html("small", {}, chance === "–" ? "" : `chance over it: ${chance}`)]];

export class PermitCheck {
  constructor(overlay, onMeasure) {
    Object.assign(this, { overlay, onMeasure, form: byId("permit-form"), next: latestOnly(), permit: null, checked: null });
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.check();
    });
    this.form.addEventListener("input", () => this.forget());
    const { takings, ...terms } = fromAddress([...TERMS, "takings"]);
    for (const [name, value] of Object.entries(terms)) this.form.elements[name].value = value;
    this.form.querySelector("details").open = !!(takings || terms.confidence || terms.effluent || terms.environmental_flow);
  }

  forget() {
    this.next();
    this.permit = this.checked = null;
    this.overlay.downstream([]);
    fill(byId("verdict"));
  }

  /** Check a new site against the terms in the address. */
  reset(request, answer, tables) {
    this.forget();
    const { index, ...site } = request;
    const { takings, ...terms } = fromAddress([...TERMS, "takings"]);
    Object.assign(this, { site, tables, siteWarnings: answer.warnings.map(({ message }) => message) });
    if (!terms.withdrawal || !TERMS.every((name) => this.form.elements[name].value === terms[name])) return;
    // An address cannot carry the file, and a verdict without it would be too generous.
    if (takings && !byId("takings").files.length) {
      fill(byId("verdict"), problem({ message: `This check counted the takings in ${takings}. Choose that file, and check again.` }));
    } else this.check();
  }

  async check() {
    this.forget();
    const terms = Object.fromEntries(TERMS.map((name) => [name, this.form.elements[name].value]));
    const [signal, [file]] = [this.next(), byId("takings").files];
    remember({ ...terms, takings: file?.name });
    fill(byId("verdict"), note("Checking…"));
    try {
      this.permit = await ask("permit", { ...this.site, ...terms }, { signal, file, tables: this.tables });
      this.checked = { terms, file };
      this.overlay.downstream(this.permit.downstream);
      this.draw();
    } catch (error) {
      if (!signal.aborted) fill(byId("verdict"), problem(error));
    }
  }

  draw() {
    if (!this.permit) return;
    const { verdict, headline, statement, facts, downstream, warnings, plan, month_rows: months, fixed_limit: fixed } = this.permit;
    const reaches = downstream.map((reach) => [reach.reach_id, round(reach.area_km2), percent(reach.chance_before), percent(reach.chance_after)]);
    // Green is kept for a verdict that nothing qualifies.
    const tone = verdict === "within_limit" && (warnings.some(({ code, severity }) => severity !== "note" || code === "strained_downstream") || downstream.length) ? "" : verdict;
    fill(
      byId("verdict"),
      html("div", { class: `verdict ${tone}` }, html("h3", {}, headline), html("p", {}, statement)),
      warningList(warnings.filter(({ message }) => !this.siteWarnings.includes(message))),
      months.length > 0 && table(["Month", "Withdrawal", "Limit", "Verdict"], months.map(monthRow), { id: "by-month" }),
      table([], facts, { class: "worded" }),
      plan && planView(plan, this.onMeasure),
      reaches.length > 0 && [
        html("h3", {}, "Reaches downstream made worse (red on the map)"),
        table(["Reach", "Area (km²)", "Chance over, before", "After"], reaches),
      ],
      !fixed && [html("h3", {}, "Chance of exceeding the limit"), chanceChart(this.permit)],
      note("The report now includes this check."),
    );
  }
}
