/* The register map of one valve, or of the gateway and its buses. */
import { ask } from "./api.js";
import { find, part, setChildren, setChoices, setNote, tableRow } from "./dom.js";

const choice = find("register-slot", HTMLSelectElement);

/** Identifies the map that is shown or is being loaded. */
let wanted = "";

/** @param {Tag} tag */
function tagRow(tag) {
  const type = tag.word_order ? `${tag.type}, ${tag.word_order}` : tag.type;
  const step = tag.unit ? `${tag.scale === 1 ? "" : tag.scale} ${tag.unit}` : "";
  return tableRow(String(tag.address), String(tag.address_4x), tag.name, type, step, tag.access,
    tag.description);
}

/**
 * @param {number} slot
 * @param {string} key
 */
async function load(slot, key) {
  wanted = key;
  /** @type {Tag[] | null} */
  const tags = await ask(`api/map?slot=${slot}`).catch(() => null);
  if (wanted === key) {
    const sorted = (tags || []).sort((one, other) => one.address - other.address);
    setChildren(part("register-rows"), sorted.map(tagRow));
    setNote(part("register-note"), tags ? "" : "No map: the gateway does not answer.");
    wanted = tags ? key : "";
  }
}

/** @param {ViewData} data */
export function showRegisters({ status, isLive, slot }) {
  const chosen = status.valves.some((valve) => valve.slot === slot) ? slot : 0;
  /** @type {[string, string][]} */
  const choices = status.valves.map((each) => [`Slot ${each.slot}: ${each.name}`, `${each.slot}`]);
  setChoices(choice, [["Gateway and buses", "0"], ...choices], String(chosen));
  /* It is loaded again after a loss, since the daemon may have another configuration now. */
  const key = `${chosen} ${isLive}`;
  if (key !== wanted) {
    load(chosen, key);
  }
}

choice.addEventListener("change", () => {
  location.hash = `#registers/${choice.value}`;
});
