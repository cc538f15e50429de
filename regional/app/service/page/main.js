// Starts the page, and joins its parts.

import { introduce } from "./about.js";
import { address, fromAddress, remember } from "./address.js";
import { ask } from "./api.js";
import { Batch } from "./batch.js";
import { Colouring } from "./colouring.js";
import { byId, fill } from "./dom.js";
import { addLabels } from "./labels.js";
import { createMap } from "./map.js";
import { Overlay } from "./overlay.js";
import { addSearch } from "./search.js";
import { Site } from "./site.js";
import { chooseUnit, isUnit } from "./units.js";

function addUnits(onChange) {
  const first = isUnit(address().units) ? address().units : "m3s";
  chooseUnit(first);
  byId("units").querySelector(`[value="${first}"]`).checked = true;
  byId("units").addEventListener("change", ({ target: { value } }) => {
    chooseUnit(value);
    remember({ units: value === "m3s" ? "" : value });
    onChange();
  });
}

function addOptions(study, site) {
  const form = byId("options-form");
  const { area_km2: area, method, index } = form.elements;
  const names = new Set([...study.methods.slice(1), address().method].filter(Boolean));
  method.append(new Option(study.method, ""), ...[...names].map((name) => new Option(name)));
  area.parentNode.hidden = !!study.cannot.watershed;
  method.parentNode.hidden = index.parentNode.hidden = !study.methods.length;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    site.change(Object.fromEntries(new FormData(form)));
    byId("status").scrollIntoView({ block: "nearest" });
  });
}

async function start() {
  const [study, { gauges }] = await Promise.all([ask("study"), ask("gauges")]);
  const framed = !!address().view;
  introduce(study);
  const { map, streams } = createMap(study, gauges, {
    onStream: (latlng, zoom) => site.click(latlng, zoom),
    onGauge: (gauge) => site.go(gauge, "small"),
  });
  const [overlay, colouring] = [new Overlay(map), new Colouring(study, map, streams)];
  if (!study.cannot.watershed) addLabels(overlay);
  const site = new Site(study, gauges, overlay, ({ estimates }) => colouring.offer(Object.keys(estimates)));
  const batch = new Batch(study, overlay, () => fromAddress(["method", "index"]), ({ lat, lon }) => site.go({ lat, lon }));
  addUnits(() => [site, batch, colouring].forEach((part) => part.draw()));
  addOptions(study, site);
  addSearch(study, gauges, {
    // An area typed before any site is shown is meant for this position; later it is the last site's.
    onPosition: (position) => site.go({ ...position, area_km2: site.answer ? "" : byId("options-form").elements.area_km2.value }),
    onGauge: (gauge) => site.go(gauge),
    onPlace: (place) => {
      overlay.visit(place);
      fill(byId("problem"));
      fill(byId("status"), `The map shows ${place.name}. Click a stream for its flows.`);
    },
    onProblem: (message) => site.miss(message),
  });
  byId("skip").addEventListener("click", () => byId("panel").focus());
  // The address is read afresh, since the unit, the colours and the permit's terms are in it too.
  addEventListener("popstate", () => location.reload());
  await site.load(framed ? undefined : "always");
}

start().catch((error) => fill(byId("problem"), error.message));
