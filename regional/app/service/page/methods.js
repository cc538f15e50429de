// One index by several methods. Those that must be fitted are asked for one at a time, and only on this tab.

import { ask, latestOnly } from "./api.js";
import { flowAxis, rangeBar } from "./chart.js";
import { byId, fill, html, note, table, warningList } from "./dom.js";
import { leadingIndices } from "./flows.js";
import { flow, interval, percent, unit } from "./units.js";

const FIRST_SHOWN = ["default", "blend", "index_flow", "area_ratio", "top_kriging", "ols", "gls"];

export class Methods {
  constructor(study) {
    this.names = [...new Set([study.method, ...FIRST_SHOWN.filter((name) => study.methods.includes(name))])];
    this.next = latestOnly();
    this.index = html("select", { "aria-label": "Index to compare", onchange: () => this.draw() });
    this.table = html("div");
    const more = html("select", { "aria-label": "Another method" }, study.methods.map((name) => new Option(name)));
    more.value = study.methods.find((name) => !this.names.includes(name));
    const add = () => {
      this.names = [...new Set([...this.names, more.value])];
      this.found.delete(more.value);
      this.fetch();
    };
    fill(
      byId("methods"),
      html("div", { class: "buttons" }, this.index),
      this.table,
      html("div", { class: "buttons" }, more, html("button", { onclick: add }, "Add this method")),
      note("These are regional estimates, from no measurement. Methods that disagree are a reason for care. Judge them by their typical error, not by the answer that suits."),
    );
    this.forget();
  }

  forget() {
    this.next();
    this.found = new Map();
  }

  /** Start from what the answer already holds. */
  reset(request, answer, { scenario, watershed } = {}) {
    this.forget();
    const [names, chosen] = [Object.keys(answer.estimates), this.index.value];
    Object.assign(this, { request, tables: (scenario || watershed) && { scenario, watershed } });
    this.main = answer.estimates[names[0]].method;
    this.names = [...new Set([this.main, ...this.names])];
    this.found.set("index_flow", answer.index_flow).set(this.main, { estimates: answer.regional_estimates ?? answer.estimates });
    fill(this.index, names.map((name) => new Option(name))).value = names.includes(chosen) ? chosen : leadingIndices(names)[0];
  }

  async fetch() {
    const signal = this.next();
    this.draw();
    for (const method of this.names.filter((name) => !this.found.has(name))) {
      const found = await ask("estimate", { ...this.request, method }, { signal, tables: this.tables }).catch((error) => ({ error }));
      if (signal.aborted) return;
      this.found.set(method, found);
      this.draw();
    }
  }

  draw() {
    const estimateOf = (method) => this.found.get(method)?.estimates?.[this.index.value];
    const scale = flowAxis("", this.names.map(estimateOf).filter(Boolean).flatMap(({ lower, upper }) => [lower, upper]), 2);
    const row = (method) => {
      const [estimate, name] = [estimateOf(method), method === this.main ? html("b", {}, method) : method];
      if (!estimate) return [name, html("span", { class: "note" }, this.found.get(method)?.error?.message ?? "Fitting…")];
      return [name, [html("b", {}, flow(estimate.value)), html("small", {}, interval(estimate))], rangeBar(estimate, scale), percent(estimate.validated_error)];
    };
    fill(this.table, table(["Method", `${this.index.value} (${unit()}) and 90% interval`, "", "Typical error"], this.names.map(row)),
      warningList(this.found.get("index_flow")?.warnings ?? []));
  }
}
