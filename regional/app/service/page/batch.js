// A file of points, estimated together.

import { ask, latestOnly, textOf } from "./api.js";
import { byId, fill, html, note, problem, sentence, table } from "./dom.js";
import { downloadButton } from "./downloads.js";
import { leadingIndices } from "./flows.js";
import { count, flow, interval, round, unit } from "./units.js";

export class Batch {
  /** `options()` gives the method and indices in force; `onSite` is told of a row that the user picks. */
  constructor(study, overlay, options, onSite) {
    Object.assign(this, { study, overlay, options, onSite, next: latestOnly(), result: null });
    const columns = study.cannot.watershed ? "id, lat, lon, area_km2 and each attribute of the gauge table" : "id, lat, lon and, if known, area_km2";
    fill(byId("batch-help"), `A CSV of ${columns}; or GeoJSON points. At most ${count(study.limits.points, "row")}.`);
    byId("batch").open = !!study.cannot.watershed;
    byId("points").addEventListener("change", ({ target }) => {
      const [file] = target.files;
      // Emptied, so that the same file can be chosen again once it is mended.
      if (file) this.run(file).then(() => (target.value = ""));
    });
    for (const id of ["points-measured", "points-crs"]) byId(id).addEventListener("change", () => this.file && this.run(this.file));
  }

  async run(file) {
    const [signal, options, most] = [this.next(), { ...this.options(), crs: byId("points-crs").value.trim() }, this.study.limits.body_bytes];
    this.result = null;
    this.overlay.points([]);
    fill(byId("batch-result"), note("Estimating…"));
    try {
      if (file.size > most) throw new Error(`The file is over ${count(most, "byte")}. Split it, or use the command line.`);
      const copy = new File([await file.arrayBuffer()], file.name);
      const [measured] = byId("points-measured").files;
      const body = { file: (this.file = copy), tables: measured && { measurements: await textOf(measured) } };
      const { sites } = await ask("batch", options, { signal, ...body });
      this.result = { sites, options, body };
      this.overlay.points(sites.filter(({ status }) => status === "ok"), this.onSite);
      this.overlay.show(["points"]);
      this.draw();
    } catch (error) {
      if (!signal.aborted) fill(byId("batch-result"), problem(error));
    }
  }

  draw() {
    if (!this.result) return;
    const { sites, options, body } = this.result;
    const [index] = leadingIndices(this.study.indices.map(({ name }) => name));
    const field = `flow_${index?.toLowerCase().replace(".", "_")}`;
    const row = (site) => {
      if (site.status !== "ok") return [site.id, html("span", { class: "note" }, sentence(site.message || site.status))];
      const name = this.study.cannot.watershed ? site.id : html("button", { class: "link", onclick: () => this.onSite(site) }, site.id);
      const doubts = site.warnings && html("small", {}, `Warnings: ${site.warnings.replaceAll("_", " ").replaceAll(",", ", ")}`);
      const flows = [html("b", {}, flow(site[field])), html("small", {}, interval({ lower: site[`${field}_lower`], upper: site[`${field}_upper`] }))];
      const measured = body.tables && html("small", {}, `${count(site.measurements_used ?? 0, "measurement")} used`);
      return [[name, measured, doubts], round(site.area_km2), ...(index ? [flows] : [])];
    };
    const status = note();
    const button = ([format, label]) => downloadButton(label, () => ["batch", { ...options, format }, body], status);
    const answered = sites.filter((site) => site.status === "ok").length;
    const covered = () => ({ ...Object.fromEntries(new FormData(byId("cover"))), monthly: "" });
    const report = downloadButton("Side by side (PDF)", () => ["batch", { ...options, ...covered(), format: "pdf" }, body], status);
    const reportable = !this.study.cannot.estimate && sites.length <= this.study.limits.sites_in_report;
    fill(
      byId("batch-result"),
      html("p", {}, `${body.file.name}: ${answered} of ${count(sites.length, "point")} answered.`),
      html("div", { class: "buttons" }, Object.entries({ csv: "CSV", xlsx: "Excel", gpkg: "GeoPackage", geojson: "GeoJSON" }).map(button), reportable && report),
      status,
      table(["Point", "Area (km²)", ...(index ? [`${index} (${unit()}) and 90% interval`] : [])], sites.map(row)),
    );
  }
}
