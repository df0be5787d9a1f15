/* The list of valves. Abnormal ones come first, so that they are easy to find even among 500. */
import { find, make, part, setAttribute, setNote, setState, setText } from "./dom.js";
import { ABNORMAL_LEVELS, needsFineDigits, levelOf, sentence, stateText, valueText } from "./words.js";

/** @type {[string, Level][]} */
const FILTERS = [
  ["valves", "all"],
  ["fault", "fault"],
  ["offline", "offline"],
  ["tripped", "trip"],
  ["warning", "warning"],
  ["service", "service"],
  ["running", "active"],
  ["monitoring", "active"],
  ["off", "idle"],
  ["starting", "idle"],
];

const list = part("valve-list");
const search = find("valve-search", HTMLInputElement);

/** @type {Map<number, ReturnType<typeof makeRow>>} by slot */
let rows = new Map();
let layout = "";
let chosenFilter = "valves";
let shownSlot = 0;

const filterButtons = FILTERS.map(([word]) => {
  const button = make("button", "state");
  button.addEventListener("click", () => {
    chosenFilter = chosenFilter === word ? "valves" : word;
    button.dispatchEvent(new Event("input", { bubbles: true }));
  });
  part("tally").append(button);
  return button;
});

/**
 * @param {Valve} valve
 * @param {string} word
 */
function countsAs(valve, word) {
  return word === "valves" || word === (levelOf(valve) === "warning" ? "warning" : valve.state);
}

/** @param {ViewData} data */
function showFilters({ status, isLive }) {
  FILTERS.forEach(([word, level], index) => {
    const count = status.valves.filter((valve) => countsAs(valve, word)).length;
    const button = filterButtons[index];
    const isAll = word === "valves";
    setState(button, `${count} ${isAll && count === 1 ? "valve" : word}`, level);
    setAttribute(button, "aria-pressed", String(word === chosenFilter));
    button.hidden = !isAll && (!isLive || (count === 0 && word !== chosenFilter));
  });
}

/** @param {[string, string]} quantity its name and unit */
function makeValue([name, unit]) {
  const bar = make("i");
  const pointer = make("u");
  const command = make("span", "command");
  const actual = make("span", "actual");
  const gauge = make("span", unit === "%" ? "gauge" : "gauge unused", bar, pointer);
  const line = make("span", "value", gauge, command, actual);
  line.title = name;
  return { name, unit, line, bar, pointer, command, actual };
}

/** @param {Valve} valve */
function makeRow(valve) {
  const state = make("span", "state");
  const why = make("span", "why");
  const values = Object.entries(valve.units).map(makeValue);
  const kind = make("small", "", `${valve.type} · ${valve.bus}`);
  const link = make("a", needsFineDigits(valve) ? "valve sensor" : "valve",
    make("span", "who", make("b", "", valve.name), kind),
    make("span", "how", state, why),
    make("span", "values", ...values.map((value) => value.line)));
  link.href = `#valves/${valve.slot}`;
  return { link, state, why, values };
}

/**
 * Its place on a gauge, in percent of the width.
 * @param {number | null} percent
 */
function positionOf(percent) {
  return 50 + Math.max(-100, Math.min(100, percent || 0)) / 2;
}

/**
 * @param {ReturnType<typeof makeRow>} row
 * @param {Valve} valve
 */
function fillRow(row, valve) {
  setAttribute(row.link, "data-level", levelOf(valve));
  setAttribute(row.link, "aria-current", valve.slot === shownSlot ? "true" : null);
  setState(row.state, stateText(valve), levelOf(valve));
  setText(row.why, sentence(valve.why));
  for (const value of row.values) {
    const isCommanded = value.name in valve.command;
    const command = isCommanded ? valve.command[value.name] : null;
    const actual = valve.actual[value.name];
    setText(value.command, isCommanded ? valueText(command, value.unit) : "");
    setText(value.actual, valueText(actual, value.unit, needsFineDigits(valve)));
    value.bar.style.left = `${Math.min(50, positionOf(actual))}%`;
    value.bar.style.width = `${Math.abs(positionOf(actual) - 50)}%`;
    value.pointer.style.left = `${positionOf(command)}%`;
    value.pointer.hidden = command === null;
  }
}

/** @param {Valve} valve */
function rankOf(valve) {
  const rank = ABNORMAL_LEVELS.indexOf(levelOf(valve));
  return rank < 0 ? ABNORMAL_LEVELS.length : rank;
}

/**
 * @param {Valve} valve
 * @param {boolean} isLive
 */
function isWanted(valve, isLive) {
  const text = `${valve.name} ${valve.type} ${valve.bus}`.toLowerCase();
  return text.includes(search.value.trim().toLowerCase()) &&
    (!isLive || countsAs(valve, chosenFilter));
}

/**
 * The daemon may have come back with another configuration.
 * @param {Valve[]} valves
 */
function makeRows(valves) {
  const present = JSON.stringify(valves.map((v) => [v.slot, v.name, v.type, v.bus, v.units]));
  if (present !== layout) {
    layout = present;
    rows = new Map(valves.map((valve) => [valve.slot, makeRow(valve)]));
    list.replaceChildren();
  }
}

/**
 * @param {ViewData} data
 * @returns {Valve | undefined} the one to show in detail
 */
export function showValves(data) {
  const sorted = [...data.status.valves].sort((a, b) => rankOf(a) - rankOf(b) || a.slot - b.slot);
  const named = sorted.find((valve) => valve.slot === data.slot);
  const shown = named || sorted.find((valve) => valve.slot === shownSlot) || sorted[0];
  shownSlot = shown ? shown.slot : 0;
  part("valves-view").classList.toggle("opened", named !== undefined);
  showFilters(data);
  makeRows(data.status.valves);

  let wantedCount = 0;
  sorted.forEach((valve, index) => {
    const row = /** @type {ReturnType<typeof makeRow>} */ (rows.get(valve.slot));
    fillRow(row, valve);
    row.link.hidden = !isWanted(valve, data.isLive);
    wantedCount += row.link.hidden ? 0 : 1;
    if (list.children[index] !== row.link) {
      list.insertBefore(row.link, list.children[index] || null);
    }
  });
  const why = sorted.length === 0 ? "No valve is configured." : "No valve matches.";
  setNote(part("no-valves"), wantedCount === 0 ? why : "");
  return shown;
}
