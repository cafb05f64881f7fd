// Fetches status and history, says when they are old, and follows the user's choices.
import {byId, h, show} from "./dom.js";
import {showEvents} from "./events.js";
import {showFeeds} from "./feeds.js";
import {clock, count, duration, moment, seconds} from "./format.js";
import {play} from "./player.js";
import {showTimeline} from "./timeline.js";

const STATUS_MS = 500, STALE_MS = 3000;
// For each day that is shown, since a month is dear to read and changes slowly.
const HISTORY_MS = 15000, DAY_SECONDS = 86400;
// The history has an alarm this long after the status.
const HISTORY_LAG_MS = 1500;
const FIRST_ROWS = 15;

let status = null, answeredAt = performance.now();
let past = null, pastRequests = 0, pastAnswers = 0, pastDueAt = 0, rows = FIRST_ROWS;
let end = null; // of the time shown, or null to follow the daemon's clock

async function fetchJson(url, patience) {
  const response = await fetch(url, {signal: AbortSignal.timeout(patience)});
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

function chosenFeed() {
  return status.feeds.find(feed => "#" + encodeURIComponent(feed.name) === location.hash)?.name ?? "";
}

function banner(id, text) {
  byId(id).hidden = !text;
  show(byId(id), text);
}

function showHeading() {
  const age = performance.now() - answeredAt, stale = age > STALE_MS;
  document.body.classList.toggle("stale", stale);
  banner("stale", stale && `Stale: the daemon has not answered for ${duration(Math.round(age / 1000))}.` +
    (status ? ` This is how things were at ${moment(seconds(status.time))}.` : ""));
  if (!status) return;
  const troubled = status.feeds.filter(feed => feed.urgency === "critical" || feed.urgency === "warning");
  const urgency = troubled.some(feed => feed.urgency === "critical") ? "critical" : troubled.length ? "warning" : "ok";
  byId("verdict").className = urgency;
  show(byId("verdict"), stale ? "" : troubled.length ? `Trouble on ${troubled.length} of ${count(status.feeds.length, "feed")}`
    : `${count(status.feeds.length, "feed")}, no alarm`);
  show(byId("name"), status.name);
  show(byId("clock"), clock(seconds(status.time)));
  document.title = (stale ? "(stale) " : troubled.length ? `(${troubled.length}) ` : "") + status.name;
}

function showStatus() {
  const {jack, reload_error: refusal} = status;
  banner("trouble", jack.needed && !jack.flowing && "JACK is lost: no audio flows through unclip.");
  show(byId("notices"), [
    refusal && `The reload at ${moment(seconds(refusal.time))} was refused, so the old configuration runs: ${refusal.message}`,
    status.history_error && `The history is not being written: ${status.history_error}`,
    status.log_lines_lost > 0 && `The log has lost ${count(status.log_lines_lost, "line")}.`,
  ].filter(Boolean).map(text => h("p.banner.warning", text)));
  show(byId("summary"), [
    jack.connected && `JACK at ${jack.rate_hz} Hz, period ${jack.period}`, jack.needed && count(jack.xruns, "xrun"),
    `running since ${moment(seconds(status.started))}`, !status.history_is_kept && "no history file: a restart forgets the events",
    `${status.kernels} kernels`, `version ${status.version}`].filter(Boolean).join(" · "));
  show(byId("feed"), h("option", {value: ""}, "All"), status.feeds.map(({name}) => h("option", {value: name}, name)));
  if (byId("feed").value !== chosenFeed()) byId("feed").value = chosenFeed();
  showFeeds(status, chosenFeed());
}

function showPast() {
  if (!past) return;
  const all = new Set([...status.feeds, ...past.feeds].map(feed => feed.name));
  showTimeline(past, past.chosen ? [past.chosen] : [...all]);
  showEvents(past, rows);
}

async function refreshPast() {
  if (!status) return;
  const request = ++pastRequests, to = end ?? seconds(status.time), chosen = chosenFeed();
  const query = new URLSearchParams({from: to - byId("span").value, to, ...chosen && {feed: chosen}});
  const interval = HISTORY_MS * Math.max(byId("span").value / DAY_SECONDS, 1);
  pastDueAt = performance.now() + interval;
  const answer = await fetchJson("history.json?" + query, interval).catch(error => error);
  if (request !== pastRequests) return;
  pastAnswers = request;
  const failed = answer instanceof Error;
  banner("history-trouble", failed && `Cannot read the history, so timeline and events are old: ${answer.message}`);
  if (failed) pastDueAt = performance.now() + HISTORY_LAG_MS;
  past = failed ? past : {...answer, chosen};
  showPast();
}

async function refresh() {
  try {
    const fresh = await fetchJson("status.json", STALE_MS);
    const news = from => JSON.stringify([from.started, from.recent_alarms[0]]);
    if (status && news(status) !== news(fresh)) pastDueAt = Math.min(pastDueAt, performance.now() + HISTORY_LAG_MS);
    status = fresh;
    showStatus();
    answeredAt = performance.now();
    if (answeredAt >= pastDueAt && pastAnswers === pastRequests) refreshPast();
  } catch (error) {
    console.warn(error);
  }
  showHeading();
  setTimeout(refresh, STATUS_MS);
}

function move(spans) {
  const now = seconds(status.time), moved = (end ?? now) + spans * byId("span").value;
  // Later undoes Earlier, although the clock has run on.
  end = moved < now - byId("span").value / 2 ? moved : null;
  byId("later").disabled = end === null;
  refreshPast();
}

const on = (id, type, listener) => byId(id).addEventListener(type, listener);
on("feed", "change", ({target}) => location.hash = encodeURIComponent(target.value));
on("span", "change", refreshPast);
on("earlier", "click", () => move(-1));
on("later", "click", () => move(1));
on("only-alarms", "change", showPast);
on("no-mild", "change", showPast);
on("more", "click", () => {
  rows *= 4;
  showPast();
});
on("events", "click", ({target}) => target.matches(".play") && play({...target.dataset}));
on("overview", "click", ({target}) => target.matches("a") && byId("choice").scrollIntoView());
addEventListener("resize", showPast);
addEventListener("hashchange", () => {
  showStatus();
  refreshPast();
  byId("choice").scrollIntoView();
});
setInterval(showHeading, STATUS_MS);
refresh();
