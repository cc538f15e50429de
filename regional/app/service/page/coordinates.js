// Reads a typed position: "43.19, -80.45", "43.19N 80.45W" or "43°11′24″N 80°27′W"; or a projected one.

const NUMBER = String.raw`\d+(?:\.\d+)?`;
const ANGLE = String.raw`([-+]?${NUMBER})(?:\s*°(?:\s*(${NUMBER})\s*['′’](?:\s*(${NUMBER})\s*(?:["″”]|''))?)?)?\s*([NSEW])?`;
const POSITION = new RegExp(String.raw`^\(?${ANGLE}(?:\s*[,;]\s*|\s+)${ANGLE}\)?$`, "i");

function angle([degrees, minutes = 0, seconds = 0, side = ""]) {
  const [negative, hemisphere] = [degrees.startsWith("-"), side.toUpperCase()];
  // A minus sign beside N or E contradicts it, and neither can be trusted.
  if (minutes >= 60 || seconds >= 60 || (negative && /[NE]/.test(hemisphere))) return null;
  const size = Math.abs(degrees) + minutes / 60 + seconds / 3600;
  return { value: negative || /[SW]/.test(hemisphere) ? -size : size, axis: { N: "lat", S: "lat", E: "lon", W: "lon" }[hemisphere] };
}

/** `{lat, lon}`, or null if the text is no position. Latitude comes first unless the letters say otherwise. */
export function parsePosition(text) {
  const parts = POSITION.exec(text.trim().replaceAll("−", "-"));
  const [first, second] = parts ? [angle(parts.slice(1, 5)), angle(parts.slice(5))] : [];
  if (!first || !second || (first.axis && first.axis === second.axis)) return null;
  const [lat, lon] = first.axis === "lon" || second.axis === "lat" ? [second, first] : [first, second];
  return { lat: lat.value, lon: lon.value };
}

const PAIR = String.raw`(-?${NUMBER})\s*m?E?[\s,;]+(-?${NUMBER})\s*m?N?`;

/** `{x, y, crs}` of "17T 530800 4794200" or "530800 4794200 EPSG:26917", or null. */
export function parseProjected(text, inSouth) {
  const coded = new RegExp(String.raw`^${PAIR}[\s,;]+(EPSG:\d+)$`, "i").exec(text.trim());
  if (coded) return { x: coded[1], y: coded[2], crs: coded[3].toUpperCase() };
  const [, zone, band = "S", x, y] = new RegExp(String.raw`^(?:UTM\s*)?(\d\d?)\s*([C-X])?[\s,;]+${PAIR}$`, "i").exec(text.trim()) ?? [];
  if (!(zone >= 1 && zone <= 60 && x >= 100_000)) return null;
  // S is a band of the north, and also how people write the south; the study tells which.
  const south = band.toUpperCase() === "S" ? inSouth : band.toUpperCase() < "N";
  return { x, y, crs: `EPSG:${(south ? 32700 : 32600) + Number(zone)}` };
}
