// Reads a typed position: "43.19, -80.45", "43.19N 80.45W" or "43°11′24″N 80°27′W".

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
