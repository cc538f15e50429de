// What an answer puts on the map: its watershed, outlet and donors, and the points of a batch or a permit.

import * as L from "../leaflet/leaflet-src.esm.js";
import { html } from "./dom.js";

const [WARM, PURPLE, RED] = ["#b8520f", "#6a3d9a", "#b2182b"];
const SMALLEST_SEEN_PX = 50;

export class Overlay {
  constructor(map) {
    this.map = map;
    this.groups = {};
  }

  /** Points are drawn on the turn of the world that is in view. */
  at(lat, lon) {
    return L.latLng(lat, lon - 360 * Math.round((lon - this.map.getCenter().lng) / 360));
  }

  put(name, layers) {
    this.groups[name]?.remove();
    this.groups[name] = L.featureGroup(layers).addTo(this.map);
    this.groups.outlet?.bringToFront();
  }

  clearSite() {
    this.outline = null;
    for (const name of ["watershed", "donors", "downstream", "outlet"]) this.put(name, []);
  }

  dot({ lat, lon }, style, label) {
    const dot = L.circleMarker(this.at(lat, lon), { color: "#fff", weight: 1.5, fillOpacity: 1, interactive: !!label, ...style });
    return label ? dot.bindTooltip(html("span", {}, label)) : dot;
  }

  outlet(place) {
    this.put("outlet", [this.dot(place, { radius: 6, fillColor: WARM, weight: 2.5, className: "outlet" })]);
  }

  /** Beside the user's own outline, the terrain's is dashed. */
  watershed(outline, terrains) {
    const placed = (part) => (Array.isArray(part[0]) ? part.map(placed) : this.at(part[1], part[0]));
    const style = { color: WARM, weight: 2, fillOpacity: 0.12, interactive: false, className: "watershed" };
    const dashed = { color: "#1c2733", weight: 1.2, dashArray: "4 3", fill: false, interactive: false, className: "terrains" };
    this.outline = outline;
    this.put("watershed", [L.polygon(placed(outline.coordinates), style), ...(terrains ? [L.polygon(placed(terrains.coordinates), dashed)] : [])]);
  }

  /** A ring's area shows the donor's weight. */
  donors(outlet, donors) {
    const marks = donors.map((donor) => {
      const ends = [this.at(outlet.lat, outlet.lon), this.at(donor.lat, donor.lon)];
      const tie = { color: PURPLE, weight: 1.2, opacity: Math.min(0.1 + 3 * donor.weight, 0.7), interactive: false, className: "tie" };
      const ring = { radius: 6 + 16 * Math.sqrt(donor.weight), color: PURPLE, fillOpacity: 0.12, className: "donor" };
      return [L.polyline(ends, tie), this.dot(donor, ring)];
    });
    this.put("donors", marks.flat());
  }

  downstream(reaches) {
    this.put("downstream", reaches.map((reach) => this.dot(reach, { radius: 4.5, fillColor: RED }, `Reach ${reach.reach_id}`)));
  }

  points(sites, onPick) {
    const dot = (site) =>
      this.dot(site, { radius: 5, fillColor: "#17598c", bubblingMouseEvents: false }, site.id).on("click", () => onPick(site));
    this.put("points", sites.map(dot));
  }

  /** Bring a river or a town into view. */
  visit({ lat, lon, bounds }) {
    const maxZoom = Math.min(this.map.getMaxZoom(), 11);
    if (bounds) this.map.fitBounds(L.latLngBounds(this.at(bounds[1], bounds[0]), this.at(bounds[3], bounds[2])).pad(0.15), { maxZoom });
    else this.map.setView(this.at(lat, lon), maxZoom);
  }

  /** Bring these groups into view; with `ifSmall`, only when they are too small to make out. */
  show(names, ifSmall = false) {
    const bounds = L.featureGroup(names.map((name) => this.groups[name]).filter(Boolean)).getBounds();
    if (!bounds.isValid()) return;
    const size = this.map.project(bounds.getNorthWest()).distanceTo(this.map.project(bounds.getSouthEast()));
    if (ifSmall && size > SMALLEST_SEEN_PX) return;
    const animate = !matchMedia("(prefers-reduced-motion: reduce)").matches && undefined;
    this.map.fitBounds(bounds.pad(names.includes("watershed") && names.length === 1 ? 0.3 : 0.08), { maxZoom: this.map.getMaxZoom() - 3, animate });
  }
}
