// The site on show: asks for it, and hands the answer to the map and to each tab.

import { address, fromAddress, remember } from "./address.js";
import { ask, latestOnly } from "./api.js";
import { basinView } from "./basin.js";
import { Climate, climateView } from "./climate.js";
import { curvesView } from "./curves.js";
import { byId, fill, html, problem } from "./dom.js";
import { donorsView } from "./donors.js";
import { addDownloads } from "./downloads.js";
import { flowsView, inOpenWater, summary } from "./flows.js";
import { gaugeCard } from "./gauge.js";
import { measuredView } from "./measured.js";
import { Methods } from "./methods.js";
import { Months } from "./months.js";
import { OwnOutline } from "./outline.js";
import { Outlook } from "./outlook.js";
import { PermitCheck } from "./permit.js";
import { Tabs } from "./tabs.js";
import { Visits } from "./visits.js";

const TABS = ["flows", "measure", "months", "curves", "outlook", "climate", "donors", "methods", "basin", "permit"];
const NEEDS = { measure: "series", months: "series", outlook: "series", climate: "scenario" };

export class Site {
  /** `onAnswer` is told of each answer that has estimates. */
  constructor(study, gauges, overlay, onAnswer) {
    Object.assign(this, { study, overlay, onAnswer, next: latestOnly(), answer: null, gauge: null });
    this.gauges = new Map(gauges.map((gauge) => [gauge.id, gauge]));
    this.tabs = new Tabs(study.cannot.estimate ? ["basin"] : TABS.filter((name) => !study.cannot[NEEDS[name]]), (name) => this.openTab(name));
    this.methods = new Methods(study);
    this.months = new Months();
    this.outlook = new Outlook();
    this.outline = new OwnOutline(overlay, (parts, frame) => this.change(parts, frame), () => overlay.outline);
    byId("own").hidden = !!study.cannot.watershed;
    this.permit = new PermitCheck(overlay, () => this.openTab("measure"));
    this.visits = new Visits(study, (parts) => this.change(parts));
    this.climate = new Climate((parts) => this.change(parts));
    addDownloads(study, () => this.request, () => this.tables, () => this.permit.checked);
  }

  /** A new place. `frame` is "always" to bring its watershed into view, or "small" to do so only if it is tiny. */
  go({ lat, lon, area_km2: area, id }, frame = "always") {
    for (const name of ["title", "site", "notes"]) byId("cover").elements[name].value = "";
    this.change({ lat, lon, area_km2: area, gauge: id, outline: "" }, frame);
  }

  change(parts, frame) {
    remember(parts, true);
    byId("panel").scrollTop = 0;
    this.load(frame);
  }

  async click({ lat, lng }, zoom) {
    if (this.study.cannot.watershed) return;
    const signal = this.next();
    try {
      const stream = await ask("nearest-stream", { lat, lon: lng, zoom }, { signal });
      if (stream.found) this.go({ lat: stream.lat.toFixed(6), lon: stream.lon.toFixed(6) }, "small");
      else this.miss("No stream is drawn there. Click nearer to one, or zoom in to see the smaller streams.");
    } catch (error) {
      if (!signal.aborted) this.fail(error.message);
    }
  }

  /** Show what the address names. */
  async load(frame) {
    const [signal, { cannot }] = [this.next(), this.study];
    const [place, options] = [fromAddress(["lat", "lon", "area_km2"]), fromAddress(["method", "index"])];
    for (const [name, value] of Object.entries({ area_km2: place.area_km2, ...options })) byId("options-form").elements[name].value = value;
    this.clear();
    this.gauge = this.gauges.get(address().gauge);
    const own = this.outline.asked();
    const drawn = own.watershed && { watershed: own.watershed };
    if (drawn) place.area_km2 = "";
    if (cannot.watershed || !(place.lat || place.lon || drawn)) return own.notice ? this.fail(own.notice) : this.showGaugeAlone(frame);
    fill(byId("status"), options.method || options.index ? "Estimating. A new method or index is fitted first, which may take a minute…" : "Estimating…");
    try {
      const climate = this.climate.asked();
      const request = { ...place, ...options, ...climate.changes };
      const watershed = ask("watershed", place, { signal, tables: drawn }).then((found) => {
        if (inOpenWater(found)) return found;
        this.overlay.watershed(found.outline, found.terrain_outline);
        this.overlay.outlet(found.outlet);
        if (frame) this.overlay.show(["watershed"], frame === "small");
        return found;
      });
      const early = cannot.estimate ? watershed : !this.visits.pending && !climate.table && ask("estimate", request, { signal, tables: drawn });
      const [regional, found] = await Promise.all([early, watershed]);
      if (inOpenWater(found)) throw new Error(inOpenWater(found).message);
      const measured = this.visits.at(found.outlet);
      const tables = { ...measured.tables, ...(climate.table && { scenario: climate.table }) };
      Object.assign(this, { request }, regional ? { answer: regional, tables: drawn } : await this.estimate(request, tables, drawn, signal));
      for (const notice of [own.notice, measured.notice, climate.notice].filter(Boolean)) byId("notice").append(html("p", { class: "banner" }, notice));
    } catch (error) {
      return signal.aborted ? undefined : this.fail(error.message, this.gauge);
    }
    if (!cannot.estimate) {
      this.overlay.donors(this.answer.outlet, this.answer.donors);
      this.methods.reset(this.request, this.answer, this.tables);
      this.months.reset(this.request, this.tables);
      this.outlook.reset(this.request, this.answer, this.tables);
      this.permit.reset(this.request, this.answer, this.tables);
      this.onAnswer(this.answer);
    }
    this.openTab(address().tab);
    this.settle();
  }

  /** Tables that are refused leave the regional answer, and the form to mend them in. */
  async estimate(request, given, drawn, signal) {
    const tables = Object.keys(given).length ? { ...given, ...drawn } : drawn;
    try {
      return { answer: await ask("estimate", request, { signal, tables }), tables };
    } catch (error) {
      if (tables === drawn || signal.aborted) throw error;
      const regional = await this.estimate(request, {}, drawn, signal);
      if (tables.scenario) this.climate.forget();
      const unused = tables.scenario ? "No scenario or measurement is used, and this is the regional answer for the present." : "The measurements are not used, and this is the regional answer.";
      fill(byId("notice"), problem({ message: `${unused} ${error.message}` }));
      return regional;
    }
  }

  showGaugeAlone(frame) {
    if (this.gauge) this.overlay.outlet(this.gauge);
    if (this.gauge && frame === "always") this.overlay.map.panTo([this.gauge.lat, this.gauge.lon]);
    this.settle();
    if (!this.gauge && address().lat) fill(byId("problem"), this.study.cannot.watershed);
  }

  clear() {
    this.answer = null;
    this.overlay.clearSite();
    this.methods.forget();
    this.months.forget();
    this.outline.stop();
    this.outlook.forget();
    this.permit.forget();
    for (const id of ["problem", "download-status", "gauge", "notice"]) fill(byId(id));
    byId("result").setAttribute("aria-busy", "true");
  }

  /** A click or a search that found nothing. The site on show stays, and the message says so. */
  miss(message) {
    if (this.answer) return fill(byId("problem"), `${message} The answer below is still for the marked site.`).scrollIntoView({ block: "nearest" });
    remember({ lat: "", lon: "", area_km2: "", gauge: "" });
    this.fail(message);
  }

  /** The numbers of the site before are taken away, so that none is mistaken for this one's. */
  fail(message, gauge = null) {
    this.next();
    this.clear();
    this.gauge = gauge;
    this.settle();
    fill(byId("problem"), message).scrollIntoView({ block: "nearest" });
  }

  settle() {
    fill(byId("status"));
    byId("result").removeAttribute("aria-busy");
    byId("result").hidden = !this.answer;
    byId("welcome").hidden = !!(this.answer || this.gauge);
    this.draw();
  }

  openTab(name) {
    this.tabs.open(name);
    remember({ tab: this.tabs.current === this.tabs.names[0] ? "" : this.tabs.current });
    if (this.answer && this.tabs.current === "methods") this.methods.fetch();
    if (this.answer && this.tabs.current === "months") this.months.fetch();
    if (this.answer && this.tabs.current === "outlook") this.outlook.fetch();
  }

  draw() {
    const { answer, study, gauge, overlay } = this;
    fill(byId("gauge"), gauge && gaugeCard(gauge, !answer?.estimates));
    if (!answer) return;
    fill(byId("summary"), summary(answer));
    fill(byId("basin"), basinView(answer, study));
    if (!answer.estimates) return;
    const addIndices = (names) => this.change({ index: [this.request.index, ...names].filter(Boolean).join(",") });
    const [onGauge, onShow] = [(id) => this.go(this.gauges.get(id)), () => overlay.show(["donors", "watershed"])];
    fill(byId("flows"), flowsView(answer, study, gauge, onGauge));
    fill(byId("measured"), measuredView(answer, study));
    fill(byId("changed"), climateView(answer));
    fill(byId("curves"), curvesView(answer, study, addIndices));
    fill(byId("donors"), donorsView(answer, study, { gauges: this.gauges, onGauge, onShow }));
    this.methods.draw();
    this.months.draw();
    this.outlook.draw();
    this.permit.draw();
  }
}
