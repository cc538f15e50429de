// The search box: a position, or a gauge chosen from those that match.

import { ask } from "./api.js";
import { parsePosition, parseProjected } from "./coordinates.js";
import { byId, fill, html } from "./dom.js";
import { gaugeFacts } from "./gauge.js";

const MOST_MATCHES = 8;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function addSearch(study, gauges, { onPosition, onGauge, onProblem }) {
  const [box, list] = [byId("place"), byId("matches")];
  const texts = new Map(gauges.map((gauge) => [gauge, folded(`${gauge.id} ${gauge.name}`)]));
  let [matches, active] = [[], 0];

  function matching() {
    const typed = folded(box.value).trim();
    if (!typed || parsePosition(box.value)) return [];
    const rank = (gauge) => (folded(gauge.id) === typed ? 0 : folded(gauge.name).startsWith(typed) ? 1 : 2);
    const found = gauges.filter((gauge) => typed.split(/\s+/).every((word) => texts.get(gauge).includes(word)));
    return found.sort((one, other) => rank(one) - rank(other)).slice(0, MOST_MATCHES);
  }

  function offer(found, place = 0) {
    [matches, active] = [found, place];
    const option = (gauge, number) => {
      const attributes = { id: `match-${number}`, role: "option", "aria-selected": String(number === active) };
      return html("li", { ...attributes, onclick: () => choose(gauge) }, gauge.name || gauge.id, html("small", {}, gaugeFacts(gauge)));
    };
    fill(list, matches.map(option)).hidden = !matches.length;
    box.setAttribute("aria-expanded", matches.length > 0);
    box.setAttribute("aria-activedescendant", matches.length ? `match-${active}` : "");
  }

  function choose(gauge) {
    box.value = gauge.name || gauge.id;
    offer([]);
    onGauge(gauge);
  }

  box.addEventListener("input", () => offer(matching()));
  box.addEventListener("blur", () => offer([]));
  // The box keeps the focus, or the list would close before the click arrived.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") offer([]);
    if (!step) return;
    event.preventDefault();
    if (matches.length) offer(matches, (active + step + matches.length) % matches.length);
    else offer(matching());
  });
  byId("search").addEventListener("submit", (event) => {
    event.preventDefault();
    const [position, gauge] = [parsePosition(box.value), matches[active] ?? matching()[0]];
    const projected = parseProjected(box.value, study.bounds[1] + study.bounds[3] < 0);
    if (projected) ask("position", projected).then(onPosition, ({ message }) => onProblem(message));
    else if (position) onPosition(position);
    else if (gauge) choose(gauge);
    else if (box.value.trim()) {
      onProblem(`No gauge matches “${box.value}”. For a position, write 43.19, -80.45, or in UTM 17T 544700 4782100, or x, y and an EPSG code.`);
    }
  });
}
