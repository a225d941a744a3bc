// What the replay and the sandbox share. Names only ever go into textContent, so they stay text.

const byId = (id) => document.getElementById(id);
const spelled = (number) => number.toLocaleString("en-US", { maximumSignificantDigits: 12 });

// Each policy's line differs from its neighbours' in its dashes as well as its colour.
const COLOURS = ["#00795c", "#8a3ffc", "#1d1d21", "#b35900", "#287dcd", "#c2418c"];
const colourOf = (place) => COLOURS[place % COLOURS.length];
const isDashed = (place) => place % 2 === 1;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** An image in base64, as a bitmap. Unlike an img, that can be freed at once. */
function decoded(image) {
  const text = atob(image);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return createImageBitmap(new Blob([bytes]));
}

/** One policy's picture, under its title and its deliveries. */
class Panel {
  constructor(place) {
    const swatch = element("span", { className: "swatch" });
    swatch.style.borderTop = `3px ${isDashed(place) ? "dashed" : "solid"} ${colourOf(place)}`;
    this.title = element("span", { className: "title" });
    this.delivered = element("span", { className: "delivered" });
    this.canvas = element("canvas", { role: "img" });
    const caption = element("figcaption", {}, swatch, this.title, this.delivered);
    this.figure = element("figure", {}, caption, this.canvas);
    byId("panels").append(this.figure);
  }

  async show(title, delivered, scene) {
    this.wanted = scene;
    const bitmap = await decoded(scene);
    if (this.wanted === scene) {
      const { canvas } = this;
      if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
        Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
        this.figure.style.width = `${bitmap.width}px`;
      }
      canvas.getContext("2d").drawImage(bitmap, 0, 0);
      this.title.textContent = this.title.title = canvas.ariaLabel = title;
      this.delivered.textContent = `delivered ${delivered}`;
    }
    bitmap.close();
  }
}

function showKey(image, format) {
  const address = `data:image/${format};base64,${image}`;
  if (byId("key").src !== address) byId("key").src = address;
}

/** Draw a line for each policy over `times`, and a red rule at each step in `events`. */
function plot({ times, lines, events, first, last, highest }) {
  const canvas = byId("plot");
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.fillStyle = "#54545a";

  const top = roundedUp(highest);
  const [left, bottom] = [44, height - 18];
  const x = (step) => left + ((width - left - 2) * (step - first)) / (last - first);
  const y = (value) => bottom - ((bottom - 8) * value) / top;
  const stroke = (points, colour, thickness, dashes = []) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: thickness, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const [step, value] of points) pen.lineTo(x(step), y(value));
    pen.stroke();
  };

  pen.fillText(`step ${spelled(first)}`, left, height - 3);
  pen.textAlign = "right";
  pen.fillText(spelled(last), width - 2, height - 3);
  for (const value of [0, top / 2, top]) {
    const label = value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 });
    pen.fillText(label, left - 6, y(value) + 4);
    stroke([[first, value], [last, value]], "#dcdce0", 1);
  }
  for (const step of events) stroke([[step, 0], [step, top]], "#e9a0ab", 1);
  lines.forEach((values, place) => {
    const points = values.map((value, index) => [times[index], value]);
    stroke(points, colourOf(place), 2, isDashed(place) ? [6, 3] : []);
  });
}

/** A round number that is no smaller, for the top of an axis. */
function roundedUp(value) {
  if (!(value > 0)) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 3, 4, 6, 8].find((factor) => factor * power >= value) ?? 10);
}
