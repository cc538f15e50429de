// The page's address, which holds all that is needed to show the same thing again.

import { queryString } from "./api.js";

export const address = () => Object.fromEntries(new URLSearchParams(location.search));

export const fromAddress = (names) => Object.fromEntries(names.map((name) => [name, address()[name] ?? ""]));

/** Set these parts, dropping any that is empty. With `newStep`, the browser's Back returns to what was shown. */
export function remember(parts, newStep = false) {
  const search = queryString({ ...address(), ...parts }).replaceAll("%2C", ",");
  history[newStep ? "pushState" : "replaceState"](null, "", search ? `?${search}` : location.pathname);
}
