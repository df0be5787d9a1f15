/* The trend chart: command and actual value, since the page was opened. */
import { needsFineDigits } from "./words.js";

const MEMORY_MS = 300000;
/** No line is drawn across a longer gap between samples. */
const LONGEST_GAP_MS = 2500;
const MARGIN = { left: 44, right: 14, top: 8, bottom: 20 };
const SMALLEST_RANGE = 10;

/** @typedef {{atMs: number, command: Values, actual: Values}} Sample */
/** @typedef {{x: (atMs: number) => number, y: (value: number) => number}} Scales */

/** @type {Map<string, Sample[]>} by the valve's name */
const memory = new Map();

/** @param {Valve} valve */
export function record(valve) {
  const samples = memory.get(valve.name) || [];
  const atMs = performance.now();
  samples.push({ atMs, command: valve.command, actual: valve.actual });
  samples.splice(0, samples.findIndex((sample) => sample.atMs >= atMs - MEMORY_MS));
  memory.set(valve.name, samples);
}

/**
 * Round numbers that span the values and zero.
 * @param {number[]} values
 * @param {number} smallestRange keeps noise from filling the chart
 */
function ticksFor(values, smallestRange) {
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values, low + smallestRange) || (low === 0 ? 1 : 0);
  const rough = (high - low) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) || 10);
  const first = Math.floor(low / step);
  const count = Math.ceil(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Scales} scales
 * @param {{atMs: number, value: number | null}[]} points
 */
function drawLine(context, scales, points) {
  let lastMs = -Infinity;
  context.beginPath();
  for (const { atMs, value } of points) {
    if (value !== null && atMs - lastMs <= LONGEST_GAP_MS) {
      context.lineTo(scales.x(atMs), scales.y(value));
    } else if (value !== null) {
      context.moveTo(scales.x(atMs), scales.y(value));
    }
    lastMs = value === null ? -Infinity : atMs;
  }
  context.stroke();
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Scales} scales
 * @param {number[]} ticks
 * @param {number} nowMs
 * @param {number} spanS
 */
function drawGrid(context, scales, ticks, nowMs, spanS) {
  const width = scales.x(nowMs) - MARGIN.left;
  const bottom = scales.y(ticks[0]);
  context.font = "11px system-ui, sans-serif";
  context.textAlign = "right";
  context.textBaseline = "middle";
  context.beginPath();
  for (const tick of ticks) {
    const y = Math.round(scales.y(tick)) + 0.5;
    context.moveTo(MARGIN.left, y);
    context.lineTo(MARGIN.left + width, y);
    context.fillText(String(Number(tick.toPrecision(6))), MARGIN.left - 6, y);
  }
  context.stroke();
  context.textAlign = "center";
  const stepS = spanS > 60 ? 60 : spanS / 3;
  for (let ageS = 0; ageS <= spanS; ageS += stepS) {
    const age = spanS > 60 ? `-${ageS / 60} min` : `-${ageS} s`;
    context.fillText(ageS === 0 ? "now" : age, scales.x(nowMs - ageS * 1000), bottom + 13);
  }
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Valve} valve
 * @param {string} quantity
 * @param {number} spanS
 */
export function drawTrend(canvas, valve, quantity, spanS) {
  const context = canvas.getContext("2d");
  if (context === null || canvas.clientWidth === 0) {
    return;
  }
  const nowMs = performance.now();
  const firstMs = nowMs - spanS * 1000;
  const samples = (memory.get(valve.name) || []).filter(
    (sample) => sample.atMs >= firstMs && quantity in sample.actual);
  const commands = samples.filter(({ command }) => quantity in command).map(
    ({ atMs, command }) => ({ atMs, value: command[quantity] }));
  const actuals = samples.map(({ atMs, actual }) => ({ atMs, value: actual[quantity] }));
  const values = [...commands, ...actuals].map((point) => point.value || 0);
  const ticks = ticksFor(values, needsFineDigits(valve) ? 0 : SMALLEST_RANGE);
  const top = ticks[ticks.length - 1];
  const width = canvas.clientWidth - MARGIN.left - MARGIN.right;
  const height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
  /** @type {Scales} */
  const scales = {
    x: (atMs) => MARGIN.left + (width * (atMs - firstMs)) / (nowMs - firstMs),
    y: (value) => MARGIN.top + (height * (top - value)) / (top - ticks[0]),
  };

  /* Setting the size also clears it. */
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  context.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  context.strokeStyle = style.getPropertyValue("--line");
  context.fillStyle = style.getPropertyValue("--soft");
  drawGrid(context, scales, ticks, nowMs, spanS);
  context.lineJoin = "round";
  context.lineWidth = 2;
  context.strokeStyle = style.getPropertyValue("--fill");
  context.setLineDash([5, 3]);
  drawLine(context, scales, commands);
  context.lineWidth = 1.5;
  context.strokeStyle = style.getPropertyValue("--ink");
  context.setLineDash([]);
  drawLine(context, scales, actuals);
}
