// Asks the server for the state, and shows it. Whatever a source says is set as text.

const ASK_EVERY_MS = 250, STALE_MS = 3000, FRAME_MS = 30, LEAST_COLUMNS = 60, COLUMNS = 120;
const $ = (selector, within = document) => within.querySelector(selector);
const copy = id => $(`#${id}`).content.cloneNode(true);
const SHADES = [...$("#legend").children].map(entry => entry.dataset.shade);
const UNKNOWN = {shade: "missing", word: "Unknown", finding: "", rate: null, needy: false};
let cards = [], session = "", heardAt = Date.now(), hasEnded = false, drawnAt = 0;

function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function clock(seconds) {
  const two = value => String(Math.floor(value) % 60).padStart(2, "0");
  const hours = Math.floor(seconds / 3600);
  return `${hours ? `${hours}:${two(seconds / 60)}` : Math.floor(seconds / 60)}:${two(seconds)}`;
}

class Card {
  constructor(number) {
    this.element = $("article", copy("card"));
    $("h2 a", this.element).href = `#${number + 1}`;
    this.lanes = [];
  }

  take(state) {
    while (this.lanes.length < state.channels.length) {
      const figure = $("figure", copy("lane")), band = copy("band");
      say($("b", band), state.channels[this.lanes.length].name);
      this.lanes.push({figure, band: $("canvas", band), view: {}});
      $(".lanes", this.element).append(figure);
      $(".bands", this.element).append(band);
    }
    if (state.trace) {
      this.trace ??= new Trace(state.trace.hz, state.channels.length);
      this.trace.add(state.trace.values, state.trace.end);
    }
    this.timeline = state.timeline ?? this.timeline;
    this.isBandDue ||= Boolean(state.timeline);
    this.show(state);
  }

  show(state) {
    this.state = state;
    this.element.dataset.shade = state.shade;
    this.element.classList.toggle("needy", state.needy);
    for (const part of ["progress", "facts", "word", "finding", "advice", "note"]) {
      say($(`.${part}`, this.element), state[part]);
    }
    say($("h2 a", this.element), state.name);
    say($(".rate b", this.element), String(state.rate ?? "–"));
    $(".rate", this.element).classList.toggle("unknown", !state.rate);
    const log = $(".log", this.element);
    state.log.forEach((line, k) => say(log.children[k] ?? log.appendChild(document.createElement("li")), line));
    state.channels.forEach(({name, shade, grade}, k) => {
      const {figure} = this.lanes[k];
      say($("b", figure), name);
      say($(".grade", figure), grade);
      $("i", figure).className = shade;
      $("i", figure).hidden = !grade;
    });
  }

  forget() {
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
      say($(".gain", figure), mv ? `${+mv.toPrecision(2)} mV a square` : "");
    });
    if (this.timeline && (this.isBandDue || width !== this.width)) this.drawTimeline();
    this.width = width;
  }

  drawTimeline() {
    const {bands, seconds, column_s} = this.timeline;
    const columns = seconds > LEAST_COLUMNS ? COLUMNS : LEAST_COLUMNS;
    this.lanes.forEach(({band}, k) => drawBand(band, bands[k], columns, SHADES));
    [...$(".axis", this.element).children].forEach((tick, k) => say(tick, clock(columns * column_s * k / 2)));
    this.isBandDue = false;
  }
}

// One card fills the page if it is the only one, or if the address ends in its number.
function arrange() {
  const chosen = cards.length === 1 ? cards[0] : cards[location.hash.slice(1) - 1];
  document.body.classList.toggle("alone", Boolean(chosen));
  $("#all").hidden = !chosen || cards.length === 1;
  $("#legend").hidden = !cards.length;
  const main = $("#cards");
  [...cards].sort((a, b) => a.state.need - b.state.need).forEach((card, place) => {
    card.element.hidden = Boolean(chosen) && card !== chosen;
    if (main.children[place] !== card.element) main.insertBefore(card.element, main.children[place] ?? null);
  });
  const needy = cards.filter(card => card.state.needy).length;
  const ward = `${cards.length} sources; ${needy || "none"} need${needy > 1 ? "" : "s"} attention`;
  const isLost = !$("#lost").hidden;
  say($("#overview"), isLost || cards.length < 2 ? "" : ward);
  document.title = `${isLost ? "Not live" : chosen?.state.word ?? ward} · patchsqi`;
}

function take(state) {
  if (state.session !== session) {
    session = state.session;
    cards = state.cards.map((_, number) => new Card(number));
    $("#cards").replaceChildren();
  }
  state.cards.forEach((each, number) => cards[number].take(each));
  hasEnded = state.ended;
  heardAt = Date.now();
  say($("#lost"), "The session has ended.");
  $("#lost").hidden = !hasEnded;
  arrange();
}

function lose() {
  if (hasEnded) return;
  say($("#lost"), "The connection to patchsqi is lost, so nothing here is live. Trying again…");
  $("#lost").hidden = false;
  cards.forEach(card => card.forget());
  arrange();
}

async function ask() {
  const query = new URLSearchParams(location.search), askedAt = Date.now();
  query.set("session", session);
  query.set("have", cards.map(card => `${card.trace?.end ?? 0}-${card.timeline?.seconds ?? 0}`).join("_"));
  let pause = ASK_EVERY_MS;
  try {
    const reply = await fetch(`state?${query}`, {signal: AbortSignal.timeout(STALE_MS)});
    const state = await reply.json();
    if (Date.now() - askedAt <= STALE_MS) take(state);
  } catch {
    lose();
    pause *= 4;
  }
  setTimeout(ask, pause);
}

// A tab that slept has heard nothing either, and must not wake up showing its last grade.
function checkAge() {
  if (Date.now() - heardAt > STALE_MS && $("#lost").hidden) lose();
}

function frame(now) {
  requestAnimationFrame(frame);
  checkAge();
  if (now - drawnAt < FRAME_MS) return;
  cards.forEach(card => card.draw((now - drawnAt) / 1000));
  drawnAt = now;
}

addEventListener("hashchange", arrange);
document.addEventListener("visibilitychange", checkAge);
requestAnimationFrame(frame);
ask();
