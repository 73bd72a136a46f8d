// Polls the server for the state, and shows a card for each source. `card_data` in page_content.py
// makes a card's data. Text from a source is only ever set as text, never as HTML.

const POLL_MS = 250, RETRY_MS = 1000, STALE_MS = 3000, FRAME_MS = 30;
const MIN_TIMELINE_COLUMNS = 60, TIMELINE_COLUMNS = 120;
const $ = (selector, within = document) => within.querySelector(selector);
const fromTemplate = id => $(`#${id}`).content.cloneNode(true);
const SHADES = [...$("#legend").children].map(entry => entry.dataset.shade);
const UNKNOWN = {shade: "missing", word: "Unknown", finding: "", rate: null, needy: false};
let cards = [], session = "", lastReplyAt = Date.now(), hasEnded = false, drawnAt = 0;

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function formatClock(seconds) {
  const twoDigits = value => String(Math.floor(value) % 60).padStart(2, "0");
  const hours = Math.floor(seconds / 3600);
  return `${hours ? `${hours}:${twoDigits(seconds / 60)}` : Math.floor(seconds / 60)}:${twoDigits(seconds)}`;
}

class Card {
  constructor(number) {
    this.element = $("article", fromTemplate("card"));
    $("h2 a", this.element).href = `#${number + 1}`;
    this.lanes = [];
  }

  update(state) {
    while (this.lanes.length < state.channels.length) {
      const figure = $("figure", fromTemplate("lane")), band = fromTemplate("band");
      setText($("b", band), state.channels[this.lanes.length].name);
      this.lanes.push({figure, band: $("canvas", band), view: {}});
      $(".lanes", this.element).append(figure);
      $(".bands", this.element).append(band);
    }
    if (state.trace) {
      this.trace ??= new Trace(state.trace.hz, state.channels.length);
      this.trace.add(state.trace.values, state.trace.end);
    }
    this.timeline = state.timeline ?? this.timeline;
    this.isTimelineStale ||= Boolean(state.timeline);
    this.show(state);
  }

  show(state) {
    this.state = state;
    this.element.dataset.shade = state.shade;
    this.element.classList.toggle("needy", state.needy);
    for (const part of ["progress", "facts", "word", "finding", "advice", "note"]) {
      setText($(`.${part}`, this.element), state[part]);
    }
    setText($("h2 a", this.element), state.name);
    setText($(".rate b", this.element), String(state.rate ?? "–"));
    $(".rate", this.element).classList.toggle("unknown", !state.rate);
    const log = $(".log", this.element);
    state.log.forEach((line, k) => setText(log.children[k] ?? log.appendChild(document.createElement("li")), line));
    state.channels.forEach(({name, shade, grade}, k) => {
      const {figure} = this.lanes[k];
      setText($("b", figure), name);
      setText($(".grade", figure), grade);
      $("i", figure).className = shade;
      $("i", figure).hidden = !grade;
    });
  }

  showUnknown() {
    const channels = this.state.channels.map(channel => ({...channel, grade: ""}));
    this.show({...this.state, ...UNKNOWN, advice: "This page cannot tell.", progress: "", facts: "", channels});
  }

  draw(seconds) {
    this.trace?.advance(seconds);
    const {top, bottom, width} = this.element.getBoundingClientRect();
    if (!this.trace || !width || bottom < 0 || top > innerHeight) return;
    this.lanes.forEach(({figure, view}, k) => {
      const canvas = $("canvas", figure), channel = this.state.channels[k];
      if (!canvas.clientWidth) return;
      drawTrace(canvas, this.trace, k, channel, view);
      const mv = Math.abs(channel.mv * view.square);
      setText($(".gain", figure), mv ? `${+mv.toPrecision(2)} mV a square` : "");
    });
    if (this.timeline && (this.isTimelineStale || width !== this.width)) this.drawTimeline();
    this.width = width;
  }

  drawTimeline() {
    const {bands, seconds, column_s} = this.timeline;
    const columns = seconds > MIN_TIMELINE_COLUMNS ? TIMELINE_COLUMNS : MIN_TIMELINE_COLUMNS;
    this.lanes.forEach(({band}, k) => drawBand(band, bands[k], columns, SHADES));
    [...$(".axis", this.element).children].forEach((tick, k) => setText(tick, formatClock(columns * column_s * k / 2)));
    this.isTimelineStale = false;
  }
}

// One card fills the page if it is the only one, or if the address ends in its number.
function layOutCards() {
  const chosen = cards.length === 1 ? cards[0] : cards[location.hash.slice(1) - 1];
  document.body.classList.toggle("alone", Boolean(chosen));
  $("#all").hidden = !chosen || cards.length === 1;
  $("#legend").hidden = !cards.length;
  const main = $("#cards");
  [...cards].sort((a, b) => a.state.need - b.state.need).forEach((card, place) => {
    card.element.hidden = Boolean(chosen) && card !== chosen;
    if (main.children[place] !== card.element) main.insertBefore(card.element, main.children[place] ?? null);
  });
  const urgent = cards.filter(card => card.state.needy).length;
  const overview = `${cards.length} sources; ${urgent || "none"} need${urgent > 1 ? "" : "s"} attention`;
  const isLost = !$("#lost").hidden;
  setText($("#overview"), isLost || cards.length < 2 ? "" : overview);
  document.title = `${isLost ? "Not live" : chosen?.state.word ?? overview} · patchsqi`;
}

function showState(state) {
  if (state.session !== session) {
    session = state.session;
    cards = state.cards.map((_, number) => new Card(number));
    $("#cards").replaceChildren();
  }
  state.cards.forEach((each, number) => cards[number].update(each));
  hasEnded = state.ended;
  lastReplyAt = Date.now();
  setText($("#lost"), "The session has ended.");
  $("#lost").hidden = !hasEnded;
  layOutCards();
}

function showConnectionLost() {
  if (hasEnded) return;
  setText($("#lost"), "The connection to patchsqi is lost, so nothing here is live. Trying again…");
  $("#lost").hidden = false;
  cards.forEach(card => card.showUnknown());
  layOutCards();
}

async function poll() {
  const query = new URLSearchParams(location.search), sentAt = Date.now();
  query.set("session", session);
  query.set("have", cards.map(card => `${card.trace?.end ?? 0}-${card.timeline?.seconds ?? 0}`).join("_"));
  let delay = POLL_MS;
  try {
    const reply = await fetch(`state?${query}`, {signal: AbortSignal.timeout(STALE_MS)});
    const state = await reply.json();
    if (Date.now() - sentAt <= STALE_MS) showState(state);
  } catch {
    showConnectionLost();
    delay = RETRY_MS;
  }
  setTimeout(poll, delay);
}

// A tab that was asleep has missed replies too, and must not show its last grade when it wakes.
function checkStale() {
  if (Date.now() - lastReplyAt > STALE_MS && $("#lost").hidden) showConnectionLost();
}

function drawFrame(now) {
  requestAnimationFrame(drawFrame);
  checkStale();
  if (now - drawnAt < FRAME_MS) return;
  cards.forEach(card => card.draw((now - drawnAt) / 1000));
  drawnAt = now;
}

addEventListener("hashchange", layOutCards);
document.addEventListener("visibilitychange", checkStale);
requestAnimationFrame(drawFrame);
poll();
