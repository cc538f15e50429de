// Names the rivers and towns in view, as far as they have room.

import * as L from "../leaflet/leaflet-src.esm.js";
import { ask, latestOnly } from "./api.js";
import { html } from "./dom.js";
import { viewOf } from "./map.js";

const [LETTER_PX, LINE_PX, GAP_PX] = [6.5, 14, 16];

export function addLabels(overlay) {
  const [{ map }, next] = [overlay, latestOnly()];
  const group = L.layerGroup().addTo(map);
  async function refresh() {
    const signal = next();
    // A map without its names is still of use, and an answer says what is wrong with the service.
    const { places = [] } = await ask("labels", { view: viewOf(map) }, { signal }).catch(() => ({}));
    if (signal.aborted) return;
    const taken = [];
    group.clearLayers();
    for (const { kind, name, lat, lon } of places) {
      const at = map.latLngToContainerPoint(overlay.at(lat, lon));
      const box = L.bounds(at.subtract([GAP_PX, GAP_PX]), at.add([LETTER_PX * name.length + GAP_PX, LINE_PX]));
      if (taken.some((other) => other.intersects(box))) continue;
      taken.push(box);
      const icon = L.divIcon({ html: html("span", {}, name), className: `name ${kind}`, iconSize: [4, 4] });
      L.marker(overlay.at(lat, lon), { icon, interactive: false, keyboard: false, pmIgnore: true }).addTo(group);
    }
  }
  map.on("moveend", refresh);
  refresh();
}
