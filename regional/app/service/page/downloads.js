// The buttons that save files.

import { save } from "./api.js";
import { byId, fill, html, problem } from "./dom.js";

/** `asked()` gives the arguments of `save` at the time of the click. What happens is told in `status`. */
export function downloadButton(label, asked, status, attributes = {}) {
  async function download({ currentTarget: button }) {
    if (button.hasAttribute("aria-disabled")) return;
    button.setAttribute("aria-disabled", "true");
    fill(status, "Preparing the file…");
    try {
      const name = await save(...asked());
      fill(status, `Saved ${name}.${/(html|pdf)$/.test(name) ? "" : " Flows in files are m³/s."}`);
    } catch (error) {
      fill(status, problem(error));
    } finally {
      button.removeAttribute("aria-disabled");
    }
  }
  return html("button", { ...attributes, onclick: download }, label);
}

/** `request()` is the site on show, `tables()` its measurements, and `permit()` the check on show or null. */
export function addDownloads(study, request, tables, permit) {
  const status = byId("download-status");
  const place = () => ({ lat: request().lat, lon: request().lon, area_km2: request().area_km2 });
  const measured = () => (tables()?.measurements || tables()?.watershed) && { ...tables(), scenario: undefined };
  const report = (format) => () => ["report", { ...request(), ...permit()?.terms, ...Object.fromEntries(new FormData(byId("cover"))), format }, { file: permit()?.file, tables: tables() }];
  const site = (format) => () => (study.cannot.estimate ? ["watershed", { ...place(), format }, { tables: tables() }] : ["estimate", { ...request(), format }, { tables: tables() }]);
  byId("cover").parentNode.hidden = !!study.cannot.estimate;
  const copy = () =>
    Promise.resolve()
      .then(() => navigator.clipboard.writeText(location.href))
      .then(
        () => fill(status, "The link to this answer is copied."),
        () => fill(status, `Copy this link: ${location.href}`),
      );
  fill(
    byId("downloads"),
    !study.cannot.estimate && [
      downloadButton("Report (PDF)", report("pdf"), status, { class: "primary" }),
      downloadButton("Report (HTML)", report("html"), status),
    ],
    downloadButton("GeoPackage", site("gpkg"), status),
    downloadButton("GeoJSON", site("geojson"), status),
    !study.cannot.estimate && downloadButton("CSV", site("csv"), status),
    !study.cannot.series && downloadButton("Daily series", () => ["series", { ...place(), format: "csv" }, { tables: measured() }], status),
    html("button", { onclick: copy }, "Copy link"),
  );
}
