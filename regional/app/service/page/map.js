// The map: the study's tiles, the optional base map, and what a click, a key or the pointer lands on.

import * as L from "../leaflet/leaflet-src.esm.js";
import { address, remember } from "./address.js";
import { queryString } from "./api.js";
import { byId, html } from "./dom.js";
import { gaugeTitle } from "./gauge.js";

const GAUGE_REACH_PX = 7;
const DOUBLE_CLICK_MS = 220;
const DENSITY = window.devicePixelRatio > 1 ? 2 : 1;
const OPEN_STREET_MAP = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

export const tileAddress = (layer, options = {}) =>
  `v1/tiles/${layer}/{z}/{x}/{y}.png?${queryString({ density: DENSITY, ...options })}`;

/** West, south, east, north and zoom, as the service takes a view. */
export function viewOf(map) {
  const bounds = map.wrapLatLngBounds(map.getBounds());
  const [west, east] = [Math.max(bounds.getWest(), -360), Math.min(bounds.getEast(), 360)];
  return [...[west, bounds.getSouth(), east, bounds.getNorth()].map((side) => side.toFixed(4)), Math.round(map.getZoom())].join();
}

/** `onStream(latlng, zoom)` and `onGauge(gauge)` are told of each pick. Returns the map and its stream layer. */
export function createMap(study, gauges, { onStream, onGauge }) {
  const [west, south, east, north] = study.bounds;
  const bounds = L.latLngBounds([south, west], [north, east]);
  // The closest zoom shows a cell of the terrain about 100 pixels wide.
  const metresAtZoomZero = 156_543 * Math.cos((bounds.getCenter().lat * Math.PI) / 180);
  const maxZoom = study.cell_size_m ? Math.min(Math.round(Math.log2((100 * metresAtZoomZero) / study.cell_size_m)), 19) : 13;
  // An animated zoom stretches the old tiles until new ones come, which past one level makes blots of the gauges.
  const map = L.map("map", { maxZoom, zoomAnimationThreshold: 1, renderer: L.svg({ padding: 0.5 }) });
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  map.setMinZoom(Math.max(Math.min(map.getBoundsZoom(bounds), maxZoom) - 2, 0));

  const view = (address().view ?? "").split(",").map(parseFloat);
  if (view.length === 3 && view.every(Number.isFinite)) map.setView(view.slice(0, 2), Math.round(view[2]));
  // A little of the edge is given up where that lets the study fill the screen.
  else map.fitBounds(bounds.pad(study.cell_size_m ? -0.14 : 0.03));
  map.on("moveend", () => {
    const { lat, lng } = map.getCenter();
    remember({ view: `${lat.toFixed(4)},${lng.toFixed(4)},${map.getZoom()}` });
  });

  const layers = {};
  study.layers.forEach((name, place) => {
    const within = name === "gauges" ? undefined : bounds;
    const options = { bounds: within, maxZoom, zIndex: place + 1, updateWhenZooming: false, keepBuffer: 3 };
    layers[name] = L.tileLayer(tileAddress(name), options).addTo(map);
  });
  addSwitches(map, layers, study.base_map);
  addPicking(map, gauges, () => layers.gauges && map.hasLayer(layers.gauges), { onStream, onGauge });
  return { map, streams: layers.streams };
}

function addSwitches(map, layers, baseMap) {
  const toggle = (layer, on) => layer && (on ? layer.addTo(map) : layer.remove());
  const host = new URL(baseMap).hostname;
  const attribution = host.endsWith("openstreetmap.org") ? OPEN_STREET_MAP : `Base map: ${host}`;
  const base = L.tileLayer(baseMap, { attribution, maxZoom: 19, zIndex: 0, opacity: 0.75 });
  byId("base-map").addEventListener("change", ({ target }) => {
    toggle(base, target.checked);
    for (const covered of [layers.relief, layers.lakes]) toggle(covered, !target.checked);
    map.getContainer().classList.toggle("based", target.checked);
  });
  byId("gauge-key").hidden = !layers.gauges;
  byId("show-gauges").addEventListener("change", ({ target }) => toggle(layers.gauges, target.checked));
  byId("layers").open = map.getSize().x > 600;
}

function addPicking(map, gauges, gaugesShown, { onStream, onGauge }) {
  const placed = gauges.filter(({ lat, lon }) => lat != null && lon != null);
  const gaugeAt = (latlng) => {
    const point = map.project(latlng.wrap());
    let [nearest, least] = [null, GAUGE_REACH_PX];
    for (const gauge of gaugesShown() ? placed : []) {
      const reach = map.project([gauge.lat, gauge.lon]).distanceTo(point);
      if (reach < least) [nearest, least] = [gauge, reach];
    }
    return nearest;
  };
  const pick = (latlng) => {
    const gauge = gaugeAt(latlng);
    if (gauge) onGauge(gauge);
    else onStream(latlng.wrap(), map.getZoom());
  };
  // A double click only zooms.
  let waiting;
  map.on("click dblclick", ({ type, latlng }) => {
    clearTimeout(waiting);
    if (type === "click" && !map.getContainer().classList.contains("editing")) waiting = setTimeout(() => pick(latlng), DOUBLE_CLICK_MS);
  });
  for (const type of ["keyup", "pointerdown"]) {
    addEventListener(type, () => map.getContainer().classList.toggle("by-keyboard", type === "keyup"), true);
  }
  map.on("keydown", ({ originalEvent: { key, target } }) => {
    if (key === "Enter" && target === map.getContainer()) pick(map.getCenter());
  });

  const label = L.tooltip({ direction: "top", offset: [0, -8] });
  map.on("mousemove", ({ latlng }) => {
    const gauge = gaugeAt(latlng);
    map.getContainer().style.cursor = gauge ? "pointer" : "";
    if (gauge) label.setLatLng([gauge.lat, gauge.lon]).setContent(html("span", {}, gaugeTitle(gauge))).addTo(map);
    else label.remove();
  });
  map.on("mouseout zoomstart", () => label.remove());
}
