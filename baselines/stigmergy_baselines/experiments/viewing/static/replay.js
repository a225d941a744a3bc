// The player of a recorded run.

const { times, events } = DATA;
const lastFrame = times.length - 1;
const panels = DATA.panels.map((_, place) => new Panel(place));
const slider = byId("slider");
let timer = null;

function show(frame) {
  const step = times[frame];
  slider.value = frame;
  slider.ariaValueText = `step ${step}`;
  byId("step").textContent = `step ${spelled(step)} of ${spelled(times[lastFrame])}`;
  DATA.panels.forEach(({ title, deliveredText }, place) => {
    panels[place].show(title, deliveredText[frame], DATA.scenes[frame][place]);
  });
  const latest = events.findLast((event) => event.step <= step);
  byId("event").textContent = latest ? described(latest) : "";
  plot({
    times,
    lines: DATA.panels.map(({ delivered }) => delivered.slice(0, frame + 1)),
    events: events.map((event) => event.step),
    first: 0,
    last: times[lastFrame],
    highest: Math.max(...DATA.panels.map(({ delivered }) => delivered[lastFrame])),
  });
}

function described(event) {
  return `Step ${spelled(event.step)}: ${event.text}`;
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function play() {
  if (slider.valueAsNumber === lastFrame) show(0);
  byId("play").textContent = "Pause";
  timer = setInterval(() => {
    show(slider.valueAsNumber + 1);
    if (slider.valueAsNumber === lastFrame) pause();
  }, 1000 / DATA.fps);
}

function seek(frame) {
  pause();
  show(frame);
}

for (const event of events) {
  const frame = times.findIndex((time) => time >= event.step);
  const text = described(event);
  const mark = element("button", { title: text, ariaLabel: text, onclick: () => seek(frame) }, "▲");
  mark.style.left = `${(100 * frame) / lastFrame}%`;
  byId("marks").append(mark);
}
document.title = byId("title").textContent = DATA.title;
byId("event").hidden = events.length === 0;
byId("play").onclick = () => (timer === null ? play() : pause());
slider.max = lastFrame;
slider.oninput = () => seek(slider.valueAsNumber);
showKey(DATA.key, "png");

// This shows the first frame too. In a notebook, the frame around the page follows its height.
new ResizeObserver(() => {
  show(slider.valueAsNumber);
  if (window.frameElement) window.frameElement.height = document.body.offsetHeight + 1;
}).observe(document.body);
play();
