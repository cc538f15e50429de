// What the page says of the study before any site is chosen, and in its footer.

import { byId, fill, html } from "./dom.js";
import { count } from "./units.js";

const years = ({ first_date: first, last_date: last }) => (first ? ` Flows run from ${first.slice(0, 4)} to ${last.slice(0, 4)}.` : "");

export function introduce(study) {
  const { watershed, estimate, series } = study.cannot;
  const lack = watershed ?? estimate ?? series;
  const ways = [
    "Click a stream. Zoom in to see the smaller ones.",
    study.gauges ? "Search for a river, town or gauge, or type coordinates." : "Type a latitude and longitude.",
    "By keyboard: Tab to the map, move it with the arrows, and press Enter.",
  ];
  document.title = `${study.name}: low flows`;
  fill(byId("study-name"), study.name);
  byId("synthetic").hidden = !study.synthetic;
  fill(
    byId("welcome"),
    html("h2", {}, watershed ? "Low flows from a table of sites" : estimate ? "The watershed of any stream" : "Low flows at any stream"),
    study.donors > 0 && html("p", {}, `Estimates rest on ${study.donors} of the study’s ${count(study.gauges, "gauge")}.${years(study)}`),
    lack && html("p", { class: "banner" }, lack),
    html("ul", {}, (watershed ? ["Click a gauge, or search for one, to see its record."] : ways).map((way) => html("li", {}, way))),
  );
  fill(
    byId("credits"),
    study.credits.length > 0 && `Data: ${study.credits.join("; ").replace(/\.$/, "")}. `,
    `Built on ${study.built.slice(0, 10)} with ${study.software}.${years(study)} `,
    html("a", { href: "openapi.json" }, "API"),
  );
}
