// The form for flows measured at the site. They belong to one outlet, which the address names beside them.

import { address, remember } from "./address.js";
import { saveAs, textOf } from "./api.js";
import { byId, fill, html, problem } from "./dom.js";
import { count, unit } from "./units.js";

const UNITS = ["L/s", "m3/s", "cfs"];
const STATES = { "": "flowing", dry: "dry", ice: "under ice" };
const FILES = ["measurements", "recent"];
const NOTHING = { visits: "", measurements: "", recent: "", measured_at: "" };

const nameOf = ({ lat, lon }) => `${lat.toFixed(5)},${lon.toFixed(5)}`;
const inAddress = () => (address().visits ?? "").split("~").filter(Boolean).map((row) => row.split("_"));
const asCsv = (rows) => ["date,flow,unit,remarks", ...rows.map((row) => row.join(",")), ""].join("\n");

/** The text of a table, or the rows of the GeoJSON that the USGS's service gives. */
async function tableIn(file) {
  const text = await textOf(file);
  if (!text.trimStart().startsWith("{")) return text;
  const { features } = JSON.parse(text);
  if (!features) throw new Error(`${file.name} is no table. Save it as CSV.`);
  const cells = (properties) => Object.entries(properties).map(([name, cell]) => [name, Array.isArray(cell) ? cell.join(" ") : cell]);
  return features.map(({ properties, geometry }) => ({
    ...Object.fromEntries(cells(properties)),
    ...(geometry && { lon: geometry.coordinates[0], lat: geometry.coordinates[1] }),
  }));
}

export class Visits {
  /** `onChange` is given the parts of the address that make the site be asked for again. */
  constructor(study, onChange) {
    Object.assign(this, { study, onChange, form: byId("visits-form"), files: {}, outlet: null });
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.apply();
    });
    this.form.addEventListener("input", () => this.say("Not in the answer until you update it."));
    byId("add-visit").addEventListener("click", () => this.addRow().querySelector("input").focus());
    byId("clear-visits").addEventListener("click", () => {
      this.empty();
      this.apply();
    });
    byId("save-visits").addEventListener("click", () => saveAs(new Blob([asCsv(this.typed())]), "measurements.csv"));
    for (const name of FILES) byId(`${name}-file`).addEventListener("change", ({ target }) => this.choose(name, target));
    this.setRows(inAddress());
  }

  say(...content) {
    fill(byId("visits-status"), content);
  }

  setRows(rows) {
    fill(byId("visit-rows"));
    for (const row of rows.length ? rows : [[]]) this.addRow(row);
  }

  addRow([date, flow, given, state] = []) {
    const rows = byId("visit-rows");
    const choice = (name, label, options, value) =>
      html("select", { name, "aria-label": label }, options.map(([key, text]) => new Option(text, key, false, key === value)));
    const chosen = given || rows.lastChild?.querySelector("[name=unit]").value || unit().replace("³", "3");
    const day = html("input", { name: "date", type: "date", "aria-label": "Date", value: date });
    const amount = html("input", { name: "flow", type: "number", min: 0, step: "any", "aria-label": "Flow", placeholder: "Flow", value: flow });
    const condition = choice("state", "State of the stream", Object.entries(STATES), state);
    const remove = () => {
      row.remove();
      if (!rows.children.length) this.addRow();
      this.form.dispatchEvent(new Event("input"));
    };
    // A blank row is passed over, and a half-filled one must be finished.
    const require = () => {
      amount.disabled = condition.value === "dry";
      day.required = !!(amount.value || condition.value);
      amount.required = !!day.value;
    };
    const row = html(
      "div",
      { class: "visit", role: "group", "aria-label": "A visit", oninput: require },
      [day, amount, choice("unit", "Unit", UNITS.map((name) => [name, name.replace("3", "³")]), chosen), condition],
      html("button", { type: "button", "aria-label": "Remove this visit", onclick: remove }, "×"),
    );
    require();
    return rows.appendChild(row);
  }

  typed() {
    return [...byId("visit-rows").children]
      .map((row) => [...row.querySelectorAll("input, select")].map((field) => (field.disabled ? "" : field.value)))
      .filter(([date]) => date);
  }

  async choose(name, input) {
    const [[file], most] = [input.files, this.study.limits.body_bytes];
    if (!file) return;
    try {
      if (file.size > most) throw new Error(`${file.name} is over ${count(most, "byte")}. Use the command line.`);
      this.files[name] = { name: file.name, table: await tableIn(file) };
      this.showFiles();
      this.form.requestSubmit();
    } catch (error) {
      this.say(problem(error));
    }
    // Emptied, so that the same file can be chosen again once it is mended.
    input.value = "";
  }

  /** A file of measurements takes the place of the typed rows. */
  showFiles() {
    for (const name of FILES) {
      const remove = () => {
        delete this.files[name];
        this.showFiles();
        this.form.requestSubmit();
      };
      const file = this.files[name];
      fill(byId(`${name}-name`), file && [html("b", {}, file.name), " ", html("button", { type: "button", class: "link", onclick: remove }, "Remove")]);
    }
    byId("typed").hidden = byId("typed").disabled = !!this.files.measurements;
  }

  empty() {
    this.files = {};
    this.setRows([]);
    this.showFiles();
  }

  apply() {
    const { measurements, recent } = this.files;
    const visits = measurements ? "" : this.typed().map((row) => row.join("_")).join("~");
    const given = { visits, measurements: measurements?.name, recent: recent?.name, measured_at: this.outlet };
    this.onChange(visits || measurements ? given : NOTHING);
  }

  /** Whether the outlet must be known before the estimate is asked for. */
  get pending() {
    return !!address().measured_at;
  }

  /** The `tables` to send for this outlet, if it has any, and a `notice` of any that are left out. */
  at(outlet) {
    const [given, before] = [address(), this.outlet];
    this.outlet = nameOf(outlet);
    this.say();
    if (given.measured_at !== this.outlet) {
      if (given.measured_at || before !== this.outlet) this.empty();
      remember(NOTHING);
      return { notice: given.measured_at && "The measurements were for another site, and are not used here. Back returns to that site." };
    }
    const lost = FILES.filter((name) => given[name] && !this.files[name]).map((name) => given[name]);
    if (lost.length) return { notice: `This is the regional answer. The link's own used ${lost.join(" and ")}: choose the same under Measure.` };
    const measurements = this.files.measurements?.table ?? asCsv(inAddress());
    return { tables: { measurements, recent: this.files.recent?.table } };
  }
}
