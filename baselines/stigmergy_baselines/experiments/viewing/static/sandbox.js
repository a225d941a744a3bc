// The sandbox's controls. The server runs the model and paints it; this only asks and shows.

const FRAME_MS = 1000 / 30;
const MOST_POINTS = 200; // of a stroke in one request, which has a size limit
const HINTS = {
  draw: "Drag across the ants' trail to draw a wall.",
  erase: "Drag over a wall that you drew to take it away.",
  food: "Click where the food should go.",
};

const panels = [new Panel(0), new Panel(1)];
const settings = Object.keys(DATA);
const queue = []; // the requests that go out before the next frame
let tool = "draw";
let playing = true;
let stepsDue = 0;
let lastPoint = null; // of the stroke that is being drawn

async function post(action, request) {
  const response = await fetch(action, { method: "POST", body: JSON.stringify(request) });
  const answer = await response.json();
  if (!response.ok) throw new RangeError(answer.error);
  return answer;
}

function say(text, isRefusal = false) {
  byId("message").textContent = text;
  byId("message").classList.toggle("refusal", isRefusal);
}

function setPlaying(value) {
  playing = value;
  stepsDue = 0;
  byId("play").textContent = playing ? "Pause" : "Play";
}

function setTool(name) {
  tool = name;
  for (const button of document.querySelectorAll("[data-tool]")) {
    button.ariaPressed = button.dataset.tool === tool;
  }
  say(HINTS[tool]);
}

function showSettings(chosen) {
  for (const name of settings) byId(name).value = chosen[name];
}

let shownSettings = {};

async function show(view) {
  // Setting them at every frame would disturb a list that is open.
  if (settings.some((name) => view.settings[name] !== shownSettings[name])) {
    showSettings((shownSettings = view.settings));
  }
  panels[1].figure.hidden = view.panels.length < 2;
  await Promise.all(
    view.panels.map(({ title, delivered, scene }, place) => panels[place].show(title, delivered, scene)),
  );
  byId("step").textContent = `step ${spelled(view.step)}`;
  byId("plot-title").textContent = view.plot.title;
  byId("plot-note").style.visibility = view.plot.events.length > 0 ? "visible" : "hidden";
  showKey(view.key, "jpeg");
  plot({ ...view.plot, highest: Math.max(0, ...view.plot.lines.flat()) });
}

/** Send one of the user's requests. If it is refused, the run goes on as it was. */
async function send({ action, then, ...request }) {
  try {
    const answer = await post(action, request);
    say(HINTS[tool]);
    await then?.(answer);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    say(`Refused: ${error.message}`, true);
    showSettings(shownSettings);
  }
}

async function nextFrame() {
  for (const request of queue.splice(0)) await send(request);
  const steps = Math.floor(stepsDue);
  stepsDue -= steps;
  const view = await post("advance", { steps });
  await show(view);
  if (view.failure) {
    say(`Stopped: ${view.failure}`, true);
    setPlaying(false);
  }
}

async function run() {
  await nextFrame();
  let before = performance.now();
  for (;;) {
    const now = performance.now();
    // After a long wait, the run does not rush to catch up.
    const seconds = Math.min(now - before, 200) / 1000;
    before = now;
    if (playing && !document.hidden) stepsDue += seconds * byId("speed").value;
    if (queue.length > 0 || stepsDue >= 1) await nextFrame();
    await new Promise((wake) => setTimeout(wake, now + FRAME_MS - performance.now()));
  }
}

function restart() {
  say("Starting. A policy's first run may take some seconds to compile.");
  const chosen = Object.fromEntries(settings.map((name) => [name, byId(name).value]));
  queue.push({ action: "restart", ...chosen, then: () => (byId("script").hidden = true) });
}

async function copy({ script }) {
  Object.assign(byId("script"), { value: script, hidden: false });
  try {
    await navigator.clipboard.writeText(script);
    say("Copied. The script repeats this run up to the step that you see.");
  } catch {
    byId("script").select();
    say("The script is selected: copy it. It repeats this run up to the step that you see.");
  }
}

/** The pixel of the picture under the pointer, however the page has scaled it. */
function pointOf({ target: canvas, clientX, clientY }) {
  const box = canvas.getBoundingClientRect();
  const x = ((clientX - box.left) * canvas.width) / box.width;
  const y = ((clientY - box.top) * canvas.height) / box.height;
  return [Math.round(x), Math.round(y)];
}

function strokeTo(point) {
  const waiting = queue.at(-1);
  if (waiting?.action === tool && waiting.points.at(-1) === lastPoint && waiting.points.length < MOST_POINTS) {
    waiting.points.push(point);
  } else {
    queue.push({ action: tool, points: lastPoint ? [lastPoint, point] : [point] });
  }
  lastPoint = point;
}

for (const { canvas } of panels) {
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    if (tool !== "food") strokeTo(pointOf(event));
  };
  canvas.onpointermove = (event) => lastPoint && strokeTo(pointOf(event));
  canvas.onpointerup = (event) => {
    // Food moves where the button is let go, so that dragging it works as well as a click.
    if (tool === "food" && event.button === 0) queue.push({ action: "food", points: [pointOf(event)] });
    lastPoint = null;
  };
  canvas.onpointercancel = () => (lastPoint = null);
}
for (const button of document.querySelectorAll("[data-tool]")) {
  button.onclick = () => setTool(button.dataset.tool);
}
for (const name of settings) {
  byId(name).append(...DATA[name].map((choice) => new Option(choice || "none", choice)));
  byId(name).onchange = restart;
}
byId("wipe").onclick = () => queue.push({ action: "wipe" });
byId("play").onclick = () => setPlaying(!playing);
byId("one-step").onclick = () => {
  if (playing) setPlaying(false);
  stepsDue += 1;
};
byId("reset").onclick = restart;
byId("copy").onclick = () => {
  setPlaying(false);
  queue.push({ action: "script", then: copy });
};

document.title = "Ant sandbox";
setTool(tool);
run().catch(() => say("The sandbox has ended. Start stigmergy play again, and reload this page.", true));
