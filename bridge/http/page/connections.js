/* The buses, and who is connected over Modbus. */
import { definitions, make, part, setChildren, setNote, setState, tableRow } from "./dom.js";
import { durationText, valueText } from "./words.js";

/** @type {Record<string, Level>} */
const BUS_LEVELS = { ok: "active", degraded: "warning", unknown: "idle" };

/**
 * @param {Bus} bus
 * @param {boolean} isLive
 */
function busCard(bus, isLive) {
  const state = isLive ? bus.state : "unknown";
  const badge = setState(make("span", "state"), state, BUS_LEVELS[state] || "offline");
  const bar = make("span");
  bar.style.width = `${isLive ? Math.min(bus.load, 100) : 0}%`;
  /** @param {number} count */
  const counted = (count) => (isLive ? count.toLocaleString() : "–");
  const facts = definitions([
    ["Load", valueText(isLive ? bus.load : null, "%")],
    ["Protocol", `${bus.protocol}, ${bus.bitrate / 1000} kbit/s`],
    ["Frames sent", counted(bus.frames_sent)],
    ["Frames received", counted(bus.frames_received)],
    ["Frames ignored", counted(bus.frames_ignored)],
    ["Lost on receipt", counted(bus.receive_drops)],
    ["Not sent", counted(bus.transmit_drops)],
    ["Bus errors", counted(bus.bus_errors)],
    ["Outages", counted(bus.outages)],
    ["Cycles skipped", counted(bus.cycles_skipped)],
  ]);
  return make("div", "card",
    make("div", "title", make("h3", "", bus.name), badge),
    make("div", "load", bar),
    make("dl", "", ...facts));
}

/** @param {number | null} ageMs */
function ageText(ageMs) {
  if (ageMs === null) {
    return "never";
  }
  return ageMs < 1000 ? "just now" : `${durationText(ageMs / 1000)} ago`;
}

/** @param {ModbusClient} client */
function clientRow(client) {
  return tableRow(client.address, client.may_write ? "write" : "read",
    ageText(client.request_age_ms), ageText(client.write_age_ms));
}

/** @param {ViewData} data */
export function showConnections({ status, isLive }) {
  setChildren(part("buses"), status.buses.map((bus) => busCard(bus, isLive)));
  setChildren(part("client-rows"), status.clients.map(clientRow));
  const why = status.gateway.modbus_enabled ? "No client is connected." : "Modbus is switched off.";
  const note = isLive ? why : "Unknown.";
  setNote(part("no-clients"), status.clients.length === 0 ? note : "");
}
