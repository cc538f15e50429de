// Requests to the service. Addresses are relative, so the page also works under a proxy's prefix.

import { sentence } from "./dom.js";

export function queryString(parameters) {
  return new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null && value !== "")).toString();
}

/** A file's text, in whichever encoding a spreadsheet saved it. */
export async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3) throw new Error(`${file.name} is a workbook or an archive. Save the table as CSV.`);
  try {
    return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** With a `file` of points, or `tables` of measurements, the request is a POST. A refusal becomes an Error whose message is the cause. */
async function request(route, parameters, { signal, file, tables } = {}) {
  const type = tables || /json$/i.test(file?.name) ? "application/json" : "text/csv";
  const points = tables && file && (await textOf(file));
  const body = tables ? JSON.stringify(points?.trimStart().startsWith("{") ? { ...JSON.parse(points), ...tables } : { ...tables, points }) : file;
  const upload = body && { method: "POST", body, headers: { "Content-Type": type } };
  let response;
  try {
    response = await fetch(`v1/${route}?${queryString(parameters)}`, { signal, ...upload });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Error(`The service cannot be reached${file ? ", or the file has changed since it was chosen" : ""}.`);
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(sentence(refusal.detail ?? `the service answered ${response.status}`));
}

export const ask = async (route, parameters = {}, options = {}) => (await request(route, parameters, options)).json();

export function saveAs(blob, name) {
  const link = document.createElement("a");
  link.download = name;
  link.href = URL.createObjectURL(blob);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return name;
}

export async function save(route, parameters, options) {
  const response = await request(route, parameters, options);
  return saveAs(await response.blob(), /filename="(.+)"/.exec(response.headers.get("Content-Disposition"))[1]);
}

/** Gives a function that aborts the request before and returns a signal for the next, so no late answer is shown. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
