/* How numbers, times and states are put into words. */

/** @type {Record<string, Level>} */
const STATE_LEVELS = {
  fault: "fault",
  offline: "offline",
  tripped: "trip",
  service: "service",
  running: "active",
  monitoring: "active",
};

/** @type {Level[]} The most urgent first. */
export const ABNORMAL_LEVELS = ["fault", "offline", "trip", "warning", "service"];

/**
 * @param {Valve} valve
 * @returns {Level}
 */
export function levelOf(valve) {
  const level = STATE_LEVELS[valve.state] || "idle";
  const isWarned = valve.errors.length > 0 || valve.flags.includes("warning") ||
    valve.flags.includes("refused");
  return isWarned && !ABNORMAL_LEVELS.includes(level) ? "warning" : level;
}

/** @param {Valve} valve */
export function stateText(valve) {
  return levelOf(valve) === "warning" ? `${valve.state}, warning` : valve.state;
}

/** @param {string | null} text */
export function sentence(text) {
  return text ? text[0].toUpperCase() + text.slice(1) : "";
}

/**
 * A sensor's unit may be so large that tenths are too coarse.
 * @param {Valve} valve
 */
export function needsFineDigits(valve) {
  return valve.type === "canopen-sensor";
}

/**
 * @param {number | null} value
 * @param {string} unit
 */
export function valueText(value, unit, fine = false) {
  if (value === null) {
    return "–";
  }
  const number = fine ? Number(value.toPrecision(6)) : (Math.round(value * 10) / 10).toFixed(1);
  return `${number} ${unit}`.trim();
}

/** @param {number} seconds */
export function durationText(seconds) {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 24) {
    return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  }
  if (hours > 0) {
    return `${hours} h ${minutes % 60} min`;
  }
  return minutes > 0 ? `${minutes} min` : `${Math.floor(seconds)} s`;
}

/**
 * In the browser's time zone.
 * @param {Date} time
 */
export function timeText(time) {
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60000);
  return shifted.toISOString().slice(0, 19).replace("T", " ");
}
