/* The error history, a page at a time. The download has every event that matches the filter. */
import { ask } from "./api.js";
import { find, make, part, setAttribute, setChildren, setChoices, setNote, setState, tableRow } from "./dom.js";
import { timeText } from "./words.js";

const REFRESH_MS = 2000;

const valveChoice = find("history-valve", HTMLSelectElement);
const search = find("history-search", HTMLInputElement);
const activeOnly = find("history-active", HTMLInputElement);

let valveName = "";
let before = 0;
/** @type {number | null} */
let next = null;
let loadedAtMs = -Infinity;
let loadCount = 0;
let isLoading = false;

function filter() {
  const given = [
    ["valve", valveName],
    ["search", search.value.trim()],
    ["active", activeOnly.checked ? "true" : ""],
  ];
  return new URLSearchParams(given.filter(([, value]) => value !== ""));
}

/** @param {HistoryEvent} event */
function eventRow(event) {
  const badge = make("span", "state");
  if (event.active) {
    setState(badge, `${event.severity}, active`, event.severity === "fault" ? "fault" : "warning");
  } else if (event.event === "raised") {
    setState(badge, event.past ? `past ${event.severity}` : event.severity, "active");
  } else {
    setState(badge, event.event, "idle");
  }
  const time = make("time", "", timeText(new Date(event.time)));
  time.title = event.time;
  return tableRow(time, event.valve, badge, event.text, event.class, event.code);
}

/**
 * @param {HistoryEvent[]} events
 * @param {string} note
 */
function showEvents(events, note) {
  setChildren(part("history-rows"), events.map(eventRow));
  setNote(part("history-note"), note);
  part("history-newest").hidden = before === 0;
  part("history-older").hidden = next === null;
}

function emptyNote() {
  if (next !== null) {
    return "None of these events matches. Older ones may.";
  }
  return String(filter()) === "" ? "No error has been recorded." : "No event matches.";
}

/* An answer is dropped if a newer request has been made meanwhile. */
async function load() {
  const query = filter();
  setAttribute(part("history-csv"), "href", `api/errors.csv?${query}`.replace(/\?$/, ""));
  if (before !== 0) {
    query.set("before", String(before));
  }
  const number = ++loadCount;
  isLoading = true;
  const page = await ask(`api/errors?${query}`).catch(
    (error) => ({ events: [], next: null, problem: `No history: ${error.message}.` }));
  if (number === loadCount) {
    isLoading = false;
    loadedAtMs = performance.now();
    next = page.next;
    showEvents(page.events, page.problem || (page.events.length === 0 ? emptyNote() : ""));
  }
}

/** @param {number} seq shows what came before it; 0 for the newest */
function showPageBefore(seq) {
  before = seq;
  window.scrollTo(0, 0);
  load();
}

/** @param {ViewData} data */
export function showHistory({ status, slot }) {
  const valve = status.valves.find((candidate) => candidate.slot === slot);
  /** @type {[string, string][]} */
  const choices = status.valves.map((each) => [each.name, String(each.slot)]);
  setChoices(valveChoice, [["All valves", "0"], ...choices], String(valve ? slot : 0));
  if (valveName !== (valve ? valve.name : "")) {
    valveName = valve ? valve.name : "";
    showPageBefore(0);
  } else if (!isLoading && performance.now() - loadedAtMs >= REFRESH_MS) {
    load();
  }
}

valveChoice.addEventListener("change", () => {
  location.hash = `#history/${valveChoice.value}`;
});
search.addEventListener("input", () => showPageBefore(0));
activeOnly.addEventListener("change", () => showPageBefore(0));
part("history-newest").addEventListener("click", () => showPageBefore(0));
part("history-older").addEventListener("click", () => showPageBefore(next || 0));
