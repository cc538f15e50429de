// The tabs of an answer, which the arrow keys move between.

import { byId } from "./dom.js";

export class Tabs {
  constructor(names, onChange) {
    const all = [...byId("tabs").children];
    for (const tab of all) {
      const name = tab.dataset.tab;
      tab.id = `${name}-tab`;
      tab.setAttribute("aria-controls", name);
      byId(name).setAttribute("aria-labelledby", tab.id);
      tab.hidden = byId(name).hidden = !names.includes(name);
      tab.addEventListener("click", () => onChange(name));
    }
    byId("tabs").hidden = names.length < 2;
    byId("tabs").addEventListener("keydown", (event) => {
      const here = names.indexOf(this.current);
      const place = { ArrowRight: here + 1, ArrowLeft: here - 1, Home: 0, End: -1 }[event.key];
      if (place === undefined) return;
      event.preventDefault();
      onChange(names.at(place % names.length));
      byId(`${this.current}-tab`).focus();
    });
    this.names = names;
  }

  /** An unknown name gives the first tab. */
  open(wanted) {
    this.current = this.names.includes(wanted) ? wanted : this.names[0];
    for (const name of this.names) {
      byId(name).hidden = name !== this.current;
      byId(`${name}-tab`).setAttribute("aria-selected", name === this.current);
      byId(`${name}-tab`).tabIndex = name === this.current ? 0 : -1;
    }
  }
}
