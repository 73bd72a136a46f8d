"use strict";
// Draws a trace on ECG paper, and a band of the timeline.

const KEPT_S = 10, SHOWN_S = 8, SQUARE_S = 0.2, MIN_SQUARE_PX = 15;
// A larger square than this is divided into small ones.
const DIVIDED_SQUARE_PX = 22, DIVISIONS = 5;
// The plot scrolls to the newest point with this time constant, and jumps if it is further behind.
const SCROLL_S = 0.6, MAX_LAG_S = 2;
const MARGIN_SQUARES = 0.4, RECENTRE_SHARE = 0.02;
const TIMELINE_ROWS = 8;

// Clears a canvas, and sizes it so that it is sharp on this screen.
function clearedCanvas(canvas) {
  const {clientWidth: width, clientHeight: height} = canvas, ratio = devicePixelRatio;
  const across = Math.round(width * ratio), down = Math.round(height * ratio);
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width, height);
  return {context, width, height};
}

// A ring buffer of every channel. `end` counts the points received, and `head` those scrolled in.
class Trace {
  constructor(hz, channels) {
    this.hz = hz;
    this.channels = channels;
    this.size = Math.ceil(KEPT_S * hz);
    this.ring = new Float32Array(this.size * channels).fill(NaN);
    this.end = this.head = 0;
  }

  add(encoded, end) {
    const values = new Float32Array(Uint8Array.from(atob(encoded), c => c.charCodeAt(0)).buffer);
    const start = end - values.length / this.channels;
    if (start !== this.end) this.ring.fill(NaN);
    values.forEach((value, at) => this.ring[(start * this.channels + at) % this.ring.length] = value);
    this.end = end;
  }

  advance(seconds) {
    const behind = this.end - this.head;
    this.head = behind > MAX_LAG_S * this.hz ? this.end : this.head + behind * Math.min(seconds / SCROLL_S, 1);
  }

  at(point, channel) {
    const kept = point >= 0 && point >= this.end - this.size;
    return kept ? this.ring[(point % this.size) * this.channels + channel] : NaN;
  }
}

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.5, 2, 2.5, 4, 5, 7.5, 10].find(step => step * power >= value * 0.999);
}

// `view` keeps the gain and the middle, which change only when the trace no longer suits them.
function fitScale(view, low, high, minRange, squares, mv) {
  const unit = Math.abs(mv ?? 1), wanted = Math.max(high - low, minRange, 1e-12) / (squares - MARGIN_SQUARES);
  if (!(view.square >= wanted && view.square < 2 * wanted)) view.square = roundUp(wanted * unit) / unit;
  const middle = (low + high) / 2, spare = (view.square * squares - (high - low)) / 2;
  view.middle = Math.min(Math.max(view.middle ?? middle, middle - spare), middle + spare);
  view.middle += (middle - view.middle) * RECENTRE_SHARE;
}

function drawTrace(canvas, trace, channel, {least, mv}, view) {
  const {context, width, height} = clearedCanvas(canvas);
  const squares = Math.max(Math.floor(height / Math.max(width / SHOWN_S * SQUARE_S, MIN_SQUARE_PX)), 2);
  const square = height / squares, step = square / SQUARE_S / trace.hz;
  const parts = square > DIVIDED_SQUARE_PX ? DIVISIONS : 1, offset = (trace.head * step) % square;
  for (const [pitch, colour] of [[square / parts, "#fbecec"], [square, "#f0c6c6"]]) {
    context.fillStyle = colour;
    for (let x = width - offset + square; x > -1; x -= pitch) context.fillRect(x - 0.5, 0, 1, height);
    for (let y = 0; y < height + 1; y += pitch) context.fillRect(0, Math.min(Math.round(y), height - 1), width, 1);
  }
  const last = Math.floor(trace.head) - 1, first = last - Math.ceil(width / step);
  let low = Infinity, high = -Infinity;
  for (let point = first; point <= last; point++) {
    const value = trace.at(point, channel);
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return;
  fitScale(view, low, high, least, squares, mv);
  context.beginPath();
  for (let point = first, isJoined = false; point <= last; point++) {
    const y = height / 2 - (trace.at(point, channel) - view.middle) / view.square * square;
    if (Number.isFinite(y)) context[isJoined ? "lineTo" : "moveTo"](width - (trace.head - point) * step, y);
    isJoined = Number.isFinite(y);
  }
  context.lineWidth = 1.3;
  context.lineJoin = "round";
  context.stroke();
}

// Time without a grade has a pattern, as in the report.
function shadeFill(context, shade) {
  if (shade !== "missing" && shade !== "off") {
    return getComputedStyle(document.documentElement).getPropertyValue(`--${shade}`);
  }
  const tile = new OffscreenCanvas(6, 6), tileContext = tile.getContext("2d");
  tileContext.fillStyle = "#fff";
  tileContext.fillRect(0, 0, 6, 6);
  tileContext.fillStyle = shade === "off" ? "#6b7683" : "#9aa2ad";
  if (shade === "off") tileContext.fillRect(2, 2, 2, 2);
  else for (let k = 0; k < 6; k++) tileContext.fillRect(5 - k, k, 1.5, 1);
  return context.createPattern(tile, "repeat");
}

// `band` has TIMELINE_ROWS digits a column, from the top, each an index into `shades`.
function drawBand(canvas, band, columns, shades) {
  const {context, width, height} = clearedCanvas(canvas);
  const edge = (k, count, size) => Math.round(k * size / count);
  shades.forEach((shade, digit) => {
    context.beginPath();
    for (let at = band.indexOf(digit); at >= 0; at = band.indexOf(digit, at + 1)) {
      const column = Math.floor(at / TIMELINE_ROWS), row = at % TIMELINE_ROWS;
      const x = edge(column, columns, width), y = edge(row, TIMELINE_ROWS, height);
      context.rect(x, y, edge(column + 1, columns, width) - x, edge(row + 1, TIMELINE_ROWS, height) - y);
    }
    context.fillStyle = shadeFill(context, shade);
    context.fill();
  });
}
