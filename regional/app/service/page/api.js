// Requests to the service. Addresses are relative, so the page also works under a proxy's prefix.

import { sentence } from "./dom.js";

export function queryString(parameters) {
  return new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null && value !== "")).toString();
}

/** With a `file`, the request is a POST of it. A refusal becomes an Error whose message is the cause. */
async function request(route, parameters, { signal, file } = {}) {
  const type = /json$/i.test(file?.name) ? "application/json" : "text/csv";
  const upload = file && { method: "POST", body: file, headers: { "Content-Type": type } };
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

export async function save(route, parameters, options) {
  const response = await request(route, parameters, options);
  const link = document.createElement("a");
  link.download = /filename="(.+)"/.exec(response.headers.get("Content-Disposition"))[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return link.download;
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
