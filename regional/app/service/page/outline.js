// The user's own watershed: drawn, corrected from the terrain's, or read from a file. The address names it, and the tab keeps it.

import * as L from "../leaflet/leaflet-src.esm.js";
import { address, remember } from "./address.js";
import { saveAs, textOf } from "./api.js";
import { byId, fill, problem } from "./dom.js";

const MOST_CORNERS = { terrain: 50, own: 400 };
const STYLE = { color: "#b8520f", weight: 2, fillOpacity: 0.12, className: "drawn" };

/** Leaflet-Geoman comes as one chunk of a webpack bundle, and extends a global Leaflet. */
async function loadGeoman(map) {
  const chunks = (self.webpackChunkjupyter_leaflet = []);
  self.L = { ...L };
  await import("../geoman.js");
  for (const run of Object.values(chunks[0][1])) run({}, {}, Object.assign(() => {}, { g: self, amdO: {} }));
  self.L.PM.reInitLayer(map);
  map.pm.setGlobalOptions({ snappable: false, allowSelfIntersection: false, pathOptions: STYLE, templineStyle: STYLE, hintlineStyle: STYLE });
}

/** The grid's stair-steps have too many corners to move by hand. */
function simplified(ring, map, most) {
  const points = ring.map(([lon, lat]) => map.project([lat, lon], 18));
  for (let tolerance = 1; ; tolerance *= 1.3) {
    const kept = L.LineUtil.simplify(points, tolerance);
    if (kept.length <= most) return kept.slice(0, -1).map((point) => map.unproject(point, 18));
  }
}

export class OwnOutline {
  /** `onChange` is given the parts of the address that ask for the outline; `shown()` is the one on the map, if any. */
  constructor(overlay, onChange, shown) {
    Object.assign(this, { overlay, map: overlay.map, onChange, editing: false, layer: null });
    const on = (id, act) => byId(id).addEventListener("click", () => Promise.resolve(act()).catch((error) => this.say(problem(error))));
    on("correct-outline", () => this.correct(shown()));
    on("draw-outline", () => this.drawNew());
    on("use-outline", () => this.use(this.layer.toGeoJSON(6).geometry, this.keepsPoint));
    on("cancel-outline", () => this.stop());
    on("drop-outline", () => onChange({ outline: "" }));
    on("save-outline", () => saveAs(new Blob([JSON.stringify(this.asked().watershed)]), "watershed.geojson"));
    byId("outline-file").addEventListener("change", async ({ target }) => {
      const [file] = target.files;
      try {
        if (file) this.use(JSON.parse(await textOf(file)), false);
      } catch {
        this.say(problem({ message: `${file.name} is not GeoJSON. Export the outline as that, or give any other format to “regional query --watershed”.` }));
      }
      target.value = "";
    });
  }

  say(...content) {
    fill(byId("outline-status"), content);
  }

  async start(advice) {
    this.stop();
    await (this.loaded ??= loadGeoman(this.map));
    this.editing = true;
    this.map.getContainer().classList.add("editing");
    fill(byId("editing-advice"), advice);
    byId("editing").hidden = false;
    byId("use-outline").hidden = true;
    byId("stage").scrollIntoView({ block: "nearest" });
  }

  edit(layer, keepsPoint) {
    Object.assign(this, { layer, keepsPoint });
    layer.pm.enable({ snappable: false, allowSelfIntersection: false });
    fill(byId("editing-advice"), "Drag a corner to move it, or a midpoint to add one. Right-click removes a corner.");
    byId("use-outline").hidden = false;
  }

  async correct({ type, coordinates }) {
    await this.start();
    const rings = type === "Polygon" ? [coordinates[0]] : coordinates.map(([outer]) => outer);
    const corners = simplified(rings.sort((one, other) => other.length - one.length)[0], this.map, MOST_CORNERS[address().outline ? "own" : "terrain"]);
    this.overlay.show(["watershed"]);
    this.edit(L.polygon(corners.map(({ lat, lng }) => this.overlay.at(lat, lng)), STYLE).addTo(this.map), true);
  }

  async drawNew() {
    await this.start("Click round the divide, and on the first corner to close it.");
    this.map.once("pm:create", ({ layer }) => this.edit(layer, false));
    this.map.pm.enableDraw("Polygon", { tooltips: false });
  }

  stop() {
    this.map.off("pm:create").pm?.disableDraw();
    this.layer?.pm.disable();
    this.layer?.remove();
    Object.assign(this, { layer: null, editing: false });
    this.map.getContainer().classList.remove("editing");
    byId("editing").hidden = true;
    this.say();
  }

  /** A corrected outline keeps its outlet, and any other has its own found. */
  use(geojson, keepsPoint) {
    this.stop();
    const name = Date.now().toString(36);
    this.held = { name, geojson };
    try {
      sessionStorage.setItem(`outline-${name}`, JSON.stringify(geojson));
    } catch {
      // It then lasts until the page is left.
    }
    this.onChange({ outline: name, area_km2: "", gauge: "", ...(keepsPoint ? {} : { lat: "", lon: "" }) }, keepsPoint ? undefined : "always");
  }

  /** The `watershed` that the address asks for, or a `notice` that this tab does not have it. */
  asked() {
    const name = address().outline;
    const watershed = name && (this.held?.name === name ? this.held.geojson : JSON.parse(sessionStorage.getItem(`outline-${name}`)));
    byId("own-outline").hidden = !watershed;
    if (watershed || !name) return { watershed: watershed || undefined };
    remember({ outline: "" });
    return { notice: "The link's own answer used an outline that a link cannot carry. Choose its file under “Your own watershed”." };
  }
}
