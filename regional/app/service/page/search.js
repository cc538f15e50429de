// The search box: a position, or a gauge, river or town chosen from those that match.

import { ask, latestOnly } from "./api.js";
import { parsePosition, parseProjected } from "./coordinates.js";
import { byId, fill, html } from "./dom.js";
import { gaugeFacts } from "./gauge.js";

const MOST_MATCHES = 8;
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function addSearch(study, gauges, { onPosition, onGauge, onPlace, onProblem }) {
  const [box, list, next] = [byId("place"), byId("matches"), latestOnly()];
  const texts = new Map(gauges.map((gauge) => [gauge, folded(`${gauge.id} ${gauge.name}`)]));
  let [matches, active, pending] = [[], 0, null];
  const typedWords = () => (parsePosition(box.value) ? "" : folded(box.value).trim());

  /** Of equally good matches, a river or a town comes before the gauges named after it. */
  function matching(places = []) {
    const typed = typedWords();
    if (!typed) return [];
    const rank = ({ id = "", name }) => ([id, name].map(folded).includes(typed) ? 0 : folded(name).startsWith(typed) ? 1 : 2);
    const found = gauges.filter((gauge) => typed.split(/\s+/).every((word) => texts.get(gauge).includes(word)));
    return [...places, ...found].sort((one, other) => rank(one) - rank(other)).slice(0, MOST_MATCHES);
  }

  function offer(found, place = 0) {
    [matches, active] = [found, place];
    const option = (match, number) => {
      const attributes = { id: `match-${number}`, role: "option", "aria-selected": String(number === active) };
      const facts = match.kind ? `${match.kind === "river" ? "River" : "Town"} · ${match.about}` : gaugeFacts(match);
      return html("li", { ...attributes, onclick: () => choose(match) }, match.name || match.id, html("small", {}, facts));
    };
    fill(list, matches.map(option)).hidden = !matches.length;
    box.setAttribute("aria-expanded", matches.length > 0);
    box.setAttribute("aria-activedescendant", matches.length ? `match-${active}` : "");
  }

  /** The gauges are offered at once, and the rivers and towns when they come, unless the user has moved among them. */
  async function look() {
    const signal = next();
    offer(matching());
    if (!typedWords() || study.cannot.watershed) return;
    const { places } = await ask("names", { q: box.value.slice(0, 120) }, { signal }).catch(() => ({}));
    if (!signal.aborted && active === 0) offer(matching(places));
  }

  function close() {
    next();
    offer([]);
  }

  function choose(match) {
    box.value = match.name || match.id;
    close();
    (match.kind ? onPlace : onGauge)(match);
  }

  box.addEventListener("input", () => (pending = look()));
  box.addEventListener("blur", close);
  // The box keeps the focus, or the list would close before the click arrived.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") close();
    if (!step) return;
    event.preventDefault();
    if (matches.length) offer(matches, (active + step + matches.length) % matches.length);
    else pending = look();
  });
  byId("search").addEventListener("submit", async (event) => {
    event.preventDefault();
    const [position, projected] = [parsePosition(box.value), parseProjected(box.value, study.bounds[1] + study.bounds[3] < 0)];
    if (projected) return ask("position", projected).then(onPosition, ({ message }) => onProblem(message));
    if (position) return onPosition(position);
    await (matches.length ? pending : look());
    if (matches.length) choose(matches[active]);
    else if (box.value.trim()) {
      onProblem(`No gauge, river or town matches “${box.value}”. For a position, write 43.19, -80.45, or in UTM 17T 544700 4782100, or x, y and an EPSG code.`);
    }
  });
}
