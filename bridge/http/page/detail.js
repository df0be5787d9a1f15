/* The detail view of one valve: the reason for its state, its trends, and its identity. */
import { ask, repeat } from "./api.js";
import { definitions, find, make, part, setAttribute, setChildren, setState, setText } from "./dom.js";
import { drawTrend, record } from "./trend.js";
import { needsFineDigits, levelOf, sentence, stateText, valueText } from "./words.js";

const PAUSE_MS = 100;

const panel = part("detail");
const span = find("trend-span", HTMLSelectElement);

/** @type {Valve | undefined} */
let shown;
/** @type {ValveInfo | undefined} */
let info;
/** @type {ReturnType<typeof makeTrend>[]} */
let trends = [];
let isLive = false;

/** @param {[string, string]} quantity its name and unit */
function makeTrend([name, unit]) {
  const canvas = make("canvas");
  const reading = make("b");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", `Trend of command and actual ${name}`);
  const title = unit === "" ? name : `${name}, ${unit}`;
  const caption = make("figcaption", "", make("span", "", sentence(title)), reading);
  return { name, unit, canvas, reading, figure: make("figure", "", caption, canvas) };
}

/**
 * @param {Valve} valve
 * @param {ValveInfo} known
 * @returns {[string, string][]}
 */
function factsOf(valve, known) {
  const { name, software, serial } = known.identity;
  const limits = Object.entries(known.limits).map(
    ([quantity, [min, max]]) => `${min} to ${max} ${valve.units[quantity]}`);
  const hex = known.address.toString(16).toUpperCase().padStart(2, "0");
  const isOwned = known.control !== "none";
  return [
    ["Type", valve.type],
    ["Place", `slot ${valve.slot}, address ${known.address} (0x${hex}) on ${valve.bus}`],
    ["Owner", isOwned ? `${known.control}, timeout ${known.command_timeout_ms} ms` : "none"],
    ["Limits", isOwned ? limits.join(", ") : ""],
    ["Device", [name, software, serial ? `serial ${serial}` : ""].filter(Boolean).join(", ")],
    ["Last trip", valve.trip || ""],
    ["Flags", valve.flags.join(", ")],
  ];
}

/** @param {ValveError} error */
function errorLine(error) {
  const level = error.severity === "fault" ? "fault" : "warning";
  const badge = setState(make("span", "state"), error.severity, level);
  return make("li", "", badge, ` ${error.text} (${error.code})`);
}

/** @param {Valve} valve */
function fill(valve) {
  setText(part("detail-name"), valve.name);
  setState(part("detail-state"), stateText(valve), levelOf(valve));
  const usual = valve.state === "running" ? "Follows its owner" : "";
  setText(part("detail-why"), sentence(valve.why) || usual);
  setChildren(part("detail-errors"), valve.errors.map(errorLine));
  setChildren(part("detail-facts"), info ? definitions(factsOf(valve, info)) : []);
  setAttribute(part("detail-history"), "href", `#history/${valve.slot}`);
  setAttribute(part("detail-registers"), "href", `#registers/${valve.slot}`);
  for (const trend of trends) {
    setText(trend.reading, valueText(valve.actual[trend.name], trend.unit, needsFineDigits(valve)));
    drawTrend(trend.canvas, valve, trend.name, Number(span.value));
  }
}

/**
 * @param {Valve | undefined} one
 * @param {Valve | undefined} other
 */
function isSame(one, other) {
  return one !== undefined && other !== undefined && one.slot === other.slot &&
    one.name === other.name && one.type === other.type;
}

/**
 * @param {ViewData} data
 * @param {Valve | undefined} valve
 */
export function showDetail(data, valve) {
  panel.hidden = valve === undefined;
  if (valve !== undefined && !isSame(valve, shown)) {
    info = undefined;
    trends = Object.entries(valve.units).map(makeTrend);
    part("trends").replaceChildren(...trends.map((trend) => trend.figure));
  }
  shown = valve;
  isLive = data.isLive;
  if (valve !== undefined) {
    fill(valve);
  }
}

/* The valve that is shown is polled more often than the list, for a smoother trend. */
async function follow() {
  if (shown !== undefined && isLive && panel.offsetParent !== null && !document.hidden) {
    /** @type {Valve | undefined} The list's requests report a loss of contact. */
    const valve = await ask(`api/slots/${shown.slot}`).catch(() => undefined);
    if (valve !== undefined && isLive && isSame(valve, shown)) {
      info = valve.info;
      record(valve);
      fill(valve);
    }
  }
  return PAUSE_MS;
}

repeat(follow);
