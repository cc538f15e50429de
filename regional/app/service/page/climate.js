// A changed climate: the form that asks for it, and what it did to the estimates.

import { address, fromAddress, remember } from "./address.js";
import { textOf } from "./api.js";
import { byId, fill, html, note, problem, table } from "./dom.js";
import { flow, interval, unit } from "./units.js";

export const CHANGES = ["warming_c", "precipitation_pct"];

export class Climate {
  /** `onChange` is given the parts of the address that ask for the scenario. */
  constructor(onChange) {
    Object.assign(this, { form: byId("climate-form"), file: null });
    const none = { warming_c: "", precipitation_pct: "", scenario: "" };
    const ask = (parts, file = null) => {
      this.file = file;
      fill(byId("climate-status"));
      onChange({ ...none, ...parts });
    };
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      ask(Object.fromEntries(CHANGES.map((name) => [name, this.form.elements[name].value])));
    });
    byId("clear-climate").addEventListener("click", () => ask({}));
    byId("scenario-file").addEventListener("change", async ({ target }) => {
      const [file] = target.files;
      try {
        if (file) ask({ scenario: file.name }, await textOf(file));
      } catch (error) {
        fill(byId("climate-status"), problem(error));
      }
      target.value = "";
    });
  }

  /** What the address asks for. It cannot carry a file. */
  asked() {
    const [changes, name] = [fromAddress(CHANGES), address().scenario];
    for (const each of CHANGES) this.form.elements[each].value = changes[each];
    if (name && !this.file) {
      remember({ scenario: "" });
      return { changes, notice: `This is the present climate. The link's own answer used ${name}: choose the same under Climate.` };
    }
    return { changes, table: name ? this.file : undefined };
  }

  forget() {
    this.file = null;
    remember({ warming_c: "", precipitation_pct: "", scenario: "" });
  }
}

export function climateView({ scenario, estimates }) {
  if (!scenario) return null;
  const row = ([name, shift]) => [
    html("b", {}, name),
    [flow(shift.present), html("small", {}, interval({ lower: shift.present_lower, upper: shift.present_upper }))],
    [shift.ratio.toFixed(2), html("small", {}, `${shift.ratio_lower.toFixed(2)}–${shift.ratio_upper.toFixed(2)}`)],
    [html("b", {}, flow(estimates[name].value)), html("small", {}, interval(estimates[name]))],
  ];
  return [
    html("h3", {}, scenario.description),
    table(["Index", `Present (${unit()})`, "Ratio", "Scenario"], Object.entries(scenario.indices).map(row), { id: "shifts" }),
    note("The permit check, the report and the site's files are for the scenario. The map's colours, a batch of points and the daily series are for the present. The report draws the flow against warming and rainfall."),
  ];
}
