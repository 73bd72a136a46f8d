"use strict";
// Drawing: a trace on ECG paper, and a band of the timeline.

const KEPT_S = 10, SHOWN_S = 8, SQUARE_S = 0.2, LEAST_SQUARE_PX = 15;
const BAND_HEIGHT = 8;

function surface(canvas) {
  const {clientWidth: width, clientHeight: height} = canvas, ratio = devicePixelRatio;
  const across = Math.round(width * ratio), down = Math.round(height * ratio);
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return {pen, width, height};
}

// The last seconds of every channel. The pen follows the newest point smoothly.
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
    this.head = behind > 2 * this.hz ? this.end : this.head + behind * Math.min(seconds / 0.6, 1);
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
function fit(view, low, high, least, squares, mv) {
  const unit = Math.abs(mv ?? 1), wanted = Math.max(high - low, least, 1e-12) / (squares - 0.4);
  if (!(view.square >= wanted && view.square < 2 * wanted)) view.square = roundUp(wanted * unit) / unit;
  const middle = (low + high) / 2, spare = (view.square * squares - (high - low)) / 2;
  view.middle = Math.min(Math.max(view.middle ?? middle, middle - spare), middle + spare);
  view.middle += (middle - view.middle) * 0.02;
}

function drawTrace(canvas, trace, channel, {least, mv}, view) {
  const {pen, width, height} = surface(canvas);
  const squares = Math.max(Math.floor(height / Math.max(width / SHOWN_S * SQUARE_S, LEAST_SQUARE_PX)), 2);
  const square = height / squares, step = square / SQUARE_S / trace.hz;
  const parts = square > 22 ? 5 : 1, offset = (trace.head * step) % square;
  for (const [pitch, colour] of [[square / parts, "#fbecec"], [square, "#f0c6c6"]]) {
    pen.fillStyle = colour;
    for (let x = width - offset + square; x > -1; x -= pitch) pen.fillRect(x - 0.5, 0, 1, height);
    for (let y = 0; y < height + 1; y += pitch) pen.fillRect(0, Math.min(Math.round(y), height - 1), width, 1);
  }
  const last = Math.floor(trace.head) - 1, first = last - Math.ceil(width / step);
  let low = Infinity, high = -Infinity;
  for (let point = first; point <= last; point++) {
    const value = trace.at(point, channel);
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return;
  fit(view, low, high, least, squares, mv);
  pen.beginPath();
  for (let point = first, isDown = false; point <= last; point++) {
    const y = height / 2 - (trace.at(point, channel) - view.middle) / view.square * square;
    if (Number.isFinite(y)) pen[isDown ? "lineTo" : "moveTo"](width - (trace.head - point) * step, y);
    isDown = Number.isFinite(y);
  }
  pen.lineWidth = 1.3;
  pen.lineJoin = "round";
  pen.stroke();
}

// Time without a grade has a pattern, as in the report.
function paint(pen, shade) {
  if (shade !== "missing" && shade !== "off") {
    return getComputedStyle(document.documentElement).getPropertyValue(`--${shade}`);
  }
  const tile = new OffscreenCanvas(6, 6), small = tile.getContext("2d");
  small.fillStyle = "#fff";
  small.fillRect(0, 0, 6, 6);
  small.fillStyle = shade === "off" ? "#6b7683" : "#9aa2ad";
  if (shade === "off") small.fillRect(2, 2, 2, 2);
  else for (let k = 0; k < 6; k++) small.fillRect(5 - k, k, 1.5, 1);
  return pen.createPattern(tile, "repeat");
}

// `band` has BAND_HEIGHT digits a column, from the top, each a place in `shades`.
function drawBand(canvas, band, columns, shades) {
  const {pen, width, height} = surface(canvas);
  const edge = (k, count, size) => Math.round(k * size / count);
  shades.forEach((shade, digit) => {
    pen.beginPath();
    for (let at = band.indexOf(digit); at >= 0; at = band.indexOf(digit, at + 1)) {
      const column = Math.floor(at / BAND_HEIGHT), row = at % BAND_HEIGHT;
      const x = edge(column, columns, width), y = edge(row, BAND_HEIGHT, height);
      pen.rect(x, y, edge(column + 1, columns, width) - x, edge(row + 1, BAND_HEIGHT, height) - y);
    }
    pen.fillStyle = paint(pen, shade);
    pen.fill();
  });
}
