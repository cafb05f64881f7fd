// Plays a capture in a loop. Both versions run in step, so a switch between them loses no time.
import {byId, h, show} from "./dom.js";
import {fixed} from "./format.js";

const VERSIONS = ["before", "after"];
const COLUMNS = 600;
const FADE_SECONDS = 0.005;
let playing = null;

// The largest magnitude in each column of the picture.
function envelope(samples) {
  const peaks = new Float32Array(COLUMNS);
  samples.forEach((sample, i) => {
    const column = Math.floor(i * COLUMNS / samples.length);
    if (Math.abs(sample) > peaks[column]) peaks[column] = Math.abs(sample);
  });
  return peaks;
}

// Keeps the stereo pair that holds `channel`, which counts from 1.
async function load(context, url, channel) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(await response.text());
  const whole = await context.decodeAudioData(await response.arrayBuffer());
  const first = (channel - 1) & ~1, numberOfChannels = Math.min(whole.numberOfChannels - first, 2);
  const buffer = new AudioBuffer({numberOfChannels, length: whole.length, sampleRate: whole.sampleRate});
  const peaks = Array.from({length: numberOfChannels}, (_, c) => {
    buffer.copyToChannel(whole.getChannelData(first + c), c);
    return envelope(buffer.getChannelData(c));
  });
  return {buffer, peaks: peaks[0].map((peak, x) => Math.max(peak, peaks.at(-1)[x])), fader: new GainNode(context, {gain: 0})};
}

function chooseVersion() {
  playing?.tracks?.forEach(({fader}, i) => fader.gain.setTargetAtTime(
    byId(VERSIONS[i]).checked ? 1 / Math.max(playing.top, 1) : 0, playing.context.currentTime, FADE_SECONDS));
}

function seek(position) {
  const {context, tracks} = playing, when = context.currentTime + 0.02;
  playing.origin = when - position;
  for (const track of tracks) {
    track.source?.stop(when);
    track.source = new AudioBufferSourceNode(context, {buffer: track.buffer, loop: true});
    track.source.connect(track.fader).connect(context.destination);
    track.source.start(when, position);
  }
}

function showPosition() {
  if (!playing?.tracks) return;
  const {context, tracks, origin} = playing, length = tracks[0].buffer.duration;
  const position = Math.max(context.currentTime - origin, 0) % length;
  byId("player-wave").lastChild.setAttribute("d", `M${COLUMNS * position / length} -1v2`);
  show(byId("player-time"), `${fixed(position, 1)} of ${fixed(length, 1, " s")}`);
  show(byId("pause"), context.state === "running" ? "Pause" : "Play");
}

function close() {
  playing?.context.close();
  playing = null;
  byId("player").hidden = true;
}

export async function play(capture) {
  close();
  const mine = playing = {context: new AudioContext()};
  const urls = VERSIONS.filter(version => capture[version]).map(version => "captures/" + encodeURIComponent(capture[version]));
  byId("player").hidden = false;
  byId("before").checked = true;
  byId("after").parentElement.hidden = urls.length < 2;
  show(byId("player-title"), capture.title);
  show(byId("player-time"), "Loading");
  show(byId("player-wave"));
  show(byId("downloads"), urls.map((href, i) => h("a", {href, download: ""}, `Save ${VERSIONS[i]}`)));
  try {
    mine.tracks = await Promise.all(urls.map(url => load(mine.context, url, +capture.channel)));
  } catch (error) {
    if (playing === mine) show(byId("player-time"), `Cannot play it here: ${error.message}`);
  }
  if (playing !== mine || !mine.tracks) return;
  // Restored peaks may pass full scale, where the browser would clip them again; both versions then go down alike.
  mine.top = Math.max(...mine.tracks.flatMap(track => [...track.peaks]), 1e-3);
  const shape = peaks => [...peaks].map((peak, x) => `M${x} ${-peak / mine.top}h1V${peak / mine.top}h-1z`).join("");
  show(byId("player-wave"), mine.tracks.map((track, i) => h("path." + VERSIONS[i], {d: shape(track.peaks)})).reverse(),
    h("path.cursor"));
  seek(0);
  chooseVersion();
}

VERSIONS.forEach(version => byId(version).addEventListener("change", chooseVersion));
byId("close").addEventListener("click", close);
byId("pause").addEventListener("click", () => playing.context[playing.context.state === "running" ? "suspend" : "resume"]());
byId("player-wave").addEventListener("click", ({currentTarget, clientX}) => {
  const {left, width} = currentTarget.getBoundingClientRect();
  if (playing.tracks) seek(playing.tracks[0].buffer.duration * (clientX - left) / width);
});
setInterval(showPosition, 100);
