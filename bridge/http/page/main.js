/* Polls the daemon, and shows the view that the page's address names. */
import { TIMEOUT_MS, ask, repeat } from "./api.js";
import { showConnections } from "./connections.js";
import { showDetail } from "./detail.js";
import { make, part, setAttribute, setChildren, setState, setText } from "./dom.js";
import { showHistory } from "./history.js";
import { showRegisters } from "./registers.js";
import { record } from "./trend.js";
import { showValves } from "./valves.js";
import { ABNORMAL_LEVELS, durationText, levelOf, timeText } from "./words.js";

const SHORTEST_PAUSE_MS = 250;
const PAUSE_MS_PER_VALVE = 2;

/** @type {Record<string, (data: ViewData) => void>} */
const VIEWS = {
  valves: (data) => showDetail(data, showValves(data)),
  history: showHistory,
  connections: showConnections,
  registers: showRegisters,
};

/** @type {Status | null} */
let latest = null;
let heardAt = new Date();
let isLost = false;
let aliveAtMs = 0;

/** @returns {[Level, string][]} */
function alarms() {
  if (isLost || latest === null) {
    /* A word joiner and a no-break space keep the time on one line. */
    const since = timeText(heardAt).replace(/-/g, "-\u2060").replace(" ", "\u00A0");
    return [["fault", `No contact with the gateway since ${since}. Nothing here is live.`]];
  }
  if (isStalled()) {
    return [["fault", "The gateway's bus loop stands still. Nothing here is live."]];
  }
  const { gateway, buses } = latest;
  /** @type {[Level, string][]} */
  const found = [];
  if (gateway.all_stop.length > 0) {
    found.push(["trip", `All-stop holds, set through ${gateway.all_stop.join(" and ")}.`]);
  }
  const troubled = buses.filter((bus) => bus.state !== "ok");
  if (troubled.length > 0) {
    const named = troubled.slice(0, 2).map((bus) => `Bus ${bus.name} is ${bus.state}.`);
    const more = troubled.length > 2 ? ` ${troubled.length} buses in all are not ok.` : "";
    const isMild = troubled.every((bus) => bus.state === "degraded");
    found.push([isMild ? "warning" : "offline", named.join(" ") + more]);
  }
  if (gateway.mqtt_connected === false) {
    found.push(["warning", "The MQTT broker is not connected."]);
  }
  if (gateway.sparkplug_online === false) {
    found.push(["warning", "Sparkplug is not online."]);
  }
  if (!gateway.history_stored) {
    found.push(["warning", "The history is not being stored. Check the disk."]);
  }
  return found;
}

function isStalled() {
  return performance.now() - aliveAtMs > TIMEOUT_MS;
}

function showBanners() {
  setChildren(part("banners"), alarms().map(([level, text]) => {
    const banner = make("p", "", text);
    banner.dataset.level = level;
    return banner;
  }));
}

/** @param {ViewData} data */
function showHeader({ status, isLive }) {
  const { gateway, valves } = status;
  const levels = valves.map(levelOf);
  const abnormal = levels.filter((level) => ABNORMAL_LEVELS.includes(level)).length;
  const worst = ABNORMAL_LEVELS.find((level) => levels.includes(level));
  setState(part("attention"), String(abnormal), worst || "idle").hidden = abnormal === 0;
  const uptime = isLive ? ` · up ${durationText(gateway.uptime_s)}` : "";
  setText(part("gateway-name"), gateway.name);
  setText(part("gateway-facts"), `valvegate ${gateway.version}${uptime}`);
  const lead = abnormal > 0 ? `(${abnormal}) ` : "";
  document.title = `${isLive ? lead : "No contact: "}${gateway.name} · valvegate`;
}

/**
 * What is left to show when the daemon is lost: an old value must never look live.
 * @param {Status} status
 * @returns {Status}
 */
function blanked(status) {
  const valves = status.valves.map((valve) => {
    const [command, actual] = [valve.command, valve.actual].map(
      (values) => Object.fromEntries(Object.keys(values).map((name) => [name, null])));
    const blank = { command, actual, errors: [], flags: [], trip: null, why: null };
    return { ...valve, ...blank, state: "unknown" };
  });
  return { ...status, valves, clients: [] };
}

function show() {
  const [wanted, slot] = location.hash.slice(1).split("/");
  const view = Object.keys(VIEWS).includes(wanted) ? wanted : "valves";
  for (const link of Array.from(document.querySelectorAll("nav a"))) {
    const name = String(link.getAttribute("href")).slice(1);
    setAttribute(/** @type {HTMLElement} */ (link), "aria-current", name === view ? "page" : null);
    part(`${name}-view`).hidden = name !== view || latest === null;
  }
  if (latest !== null || isLost) {
    showBanners();
  }
  if (latest !== null) {
    const isLive = !isLost && !isStalled();
    const data = { status: isLive ? latest : blanked(latest), isLive, slot: Number(slot) || 0 };
    document.body.classList.toggle("lost", !isLive);
    showHeader(data);
    VIEWS[view](data);
  }
}

/** @param {Status} status */
function take(status) {
  if (latest !== null && status.gateway.version !== latest.gateway.version) {
    location.reload();
  }
  if (latest === null || status.gateway.alive !== latest.gateway.alive) {
    aliveAtMs = performance.now();
  }
  latest = status;
  heardAt = new Date();
  isLost = false;
  status.valves.forEach(record);
}

async function follow() {
  try {
    take(await ask("api/status"));
  } catch {
    isLost = true;
  }
  show();
  return Math.max(SHORTEST_PAUSE_MS, latest ? latest.valves.length * PAUSE_MS_PER_VALVE : 0);
}

/* After the page has slept in the background, it must not show old values while it polls again. */
function redraw() {
  if (Date.now() - heardAt.getTime() > TIMEOUT_MS) {
    isLost = true;
  }
  show();
}

/* The list keeps its scroll position if it stays visible. */
function navigate() {
  redraw();
  if (part("overview").offsetParent === null || location.hash === "#valves") {
    window.scrollTo(0, 0);
  }
}

window.addEventListener("hashchange", navigate);
document.addEventListener("visibilitychange", redraw);
part("valves-view").addEventListener("input", redraw);
repeat(follow);
