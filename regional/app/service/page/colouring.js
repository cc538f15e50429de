// Colours the streams by an index, and shows the legend.

import { address, remember } from "./address.js";
import { ask, latestOnly } from "./api.js";
import { byId, fill, html, note, problem } from "./dom.js";
import { tileAddress, viewOf } from "./map.js";
import { converted, round, unit } from "./units.js";

export class Colouring {
  constructor(study, map, streams) {
    Object.assign(this, { map, streams, legend: null, next: latestOnly(), select: byId("colour"), perKm2: byId("per-km2") });
    byId("colouring").hidden = !!study.cannot.estimate;
    if (study.cannot.estimate) return;
    const { colour, per_km2: perKm2 } = address();
    this.offer([...study.indices.map(({ name }) => name), ...study.stored_indices, ...(colour ? [colour] : [])]);
    this.select.value = colour ?? "";
    this.perKm2.checked = !!perKm2;
    for (const control of [this.select, this.perKm2]) control.addEventListener("change", () => this.apply());
    map.on("moveend", () => this.select.value && this.apply(true));
    if (colour) this.apply();
  }

  offer(names) {
    const known = [...this.select.options].map(({ value }) => value);
    this.select.append(...[...new Set(names)].filter((name) => !known.includes(name)).map((name) => new Option(name)));
  }

  /** The classes are chosen from the streams in view. When only the view has `moved`, the key stays up meanwhile. */
  async apply(moved = false) {
    const [index, signal] = [this.select.value, this.next()];
    const options = { index, per_km2: (index && this.perKm2.checked) || "" };
    remember({ colour: index, per_km2: options.per_km2 });
    this.perKm2.disabled = !index;
    if (!moved) this.legend = null;
    if (!moved) fill(byId("legend"), index && note("Working…"));
    try {
      const legend = index ? await ask("legend", { ...options, view: viewOf(this.map) }, { signal }) : null;
      this.legend = legend && { ...legend, perKm2: this.perKm2.checked };
      const edges = legend?.edges.map((edge) => edge.toLocaleString("en", { useGrouping: false, maximumSignificantDigits: 6 })).join();
      this.streams.setUrl(tileAddress("streams", { ...options, edges }));
      this.draw();
    } catch (error) {
      if (signal.aborted) return;
      this.streams.setUrl(tileAddress("streams"));
      fill(byId("legend"), problem(error));
    }
  }

  draw() {
    if (!this.legend) return;
    const { index, colours, zero, cut, perKm2 } = this.legend;
    const edges = this.legend.edges.map((edge) => round(perKm2 ? edge : converted(edge)));
    const words = (place) => {
      if (!place) return edges.length ? `under ${edges[0]}` : "above zero";
      return place < edges.length ? `${edges[place - 1]} to ${edges[place]}` : `${edges[place - 1]} or more`;
    };
    const classes = colours.map((colour, place) => [colour, words(place)]).reverse();
    const row = ([colour, text]) => {
      const swatch = html("i");
      swatch.style.background = colour;
      return html("li", {}, swatch, text);
    };
    const title = html("p", {}, html("b", {}, `${index} (${perKm2 ? this.legend.unit : unit()})`));
    fill(byId("legend"), title, html("ul", {}, [...classes, [zero, "zero"], [cut, "cut by data’s edge"]].map(row)));
  }
}
