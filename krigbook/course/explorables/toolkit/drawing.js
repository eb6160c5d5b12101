// A scene collects one frame's marks as SVG, and the handles that can move them.

const WIDTH = 760;
// Black marks take the page's own text colour, so that they show in a dark theme too.
const INK = "currentColor";

const tidy = (value) => (typeof value === "number" ? Number(value.toFixed(2)) : value);
const written = (value, digits = 0) =>
  (Number(value.toFixed(digits)) + 0)
    .toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits })
    .replace("-", "−");
// Blended with the text colour, a word is darker on white and lighter on black.
const readable = (colour) => `color-mix(in srgb,${colour} 72%,currentColor)`;

function tag(name, attributes, inside = "") {
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined);
  const listed = given.map(([key, value]) => ` ${key}="${tidy(value)}"`).join("");
  return `<${name}${listed}>${inside}</${name}>`;
}

function scale([from, to], [start, end], log) {
  const [bend, unbend] = log ? [Math.log, Math.exp] : [(x) => x, (x) => x];
  const slope = (end - start) / (bend(to) - bend(from));
  const toPixel = (value) => start + slope * (bend(value) - bend(from));
  toPixel.invert = (pixel) => unbend(bend(from) + (pixel - start) / slope);
  return toPixel;
}

class Scene {
  constructor(id) {
    Object.assign(this, { id, marks: [], words: [], handles: [], clips: [] });
  }

  svg() {
    return tag("defs", {}, this.clips.join("")) + this.marks.join("") + this.words.join("");
  }

  // Marks on the scene are placed in pixels, and those on a panel in the units of its axes.
  path(points, { colour = INK, width = 2.5, dash, fill, opacity, clip } = {}) {
    const d = `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
    const stroke = { stroke: colour, "stroke-width": width, "stroke-dasharray": dash };
    const paint = fill ? { fill } : { fill: "none", ...stroke, "stroke-linejoin": "round" };
    this.marks.push(tag("path", { d, ...paint, opacity, "clip-path": clip }));
  }

  text(x, y, words, { colour = INK, anchor = "middle", bold, upright, size } = {}) {
    const look = { "text-anchor": anchor, "font-weight": bold && 600, "font-size": size };
    const paint = { fill: colour, style: colour === INK ? undefined : `fill:${readable(colour)}` };
    const transform = upright && `rotate(-90 ${x} ${y})`;
    this.words.push(tag("text", { x, y, ...look, ...paint, transform }, words));
  }

  legend(x, y, entries) {
    for (const [words, colour, dash] of entries) {
      this.path([[x, y - 5], [x + 20, y - 5]], { colour, dash, width: 3 });
      this.text(x + 26, y, words, { colour, anchor: "start" });
      x += 44 + 7.2 * words.length;
    }
  }

  panel(box, axes) {
    return new Panel(this, box, axes);
  }

  // A rail with one handle, for a setting that has no place of its own in the picture.
  slider([left, right, y], axis, handle) {
    const rail = this.panel([left, y - 1, right, y], { x: axis, y: { span: [0, 1] } });
    rail.handle({ ...handle, at: [handle.at, 0], along: "x", jumps: true });
    return rail;
  }
}

// An axis is { span, log, ticks, label, format }. One with no ticks is not drawn.
class Panel {
  constructor(scene, box, { x, y, title }) {
    const [left, top, right, bottom] = box;
    const id = `${scene.id}-${scene.clips.length}`;
    const frame = tag("rect", { x: left, y: top, width: right - left, height: bottom - top });
    scene.clips.push(tag("clipPath", { id }, frame));
    Object.assign(this, { scene, box, clip: `url(#${id})` });
    this.x = scale(x.span, [left, right], x.log);
    this.y = scale(y.span, [bottom, top], y.log);
    const thin = { width: 1, opacity: 0.6 };
    const named = (axis, tick) => axis.format?.(tick) ?? written(tick, `${tick}`.split(".")[1]?.length);
    if (x.ticks) {
      scene.path([[left, bottom], [right, bottom]], thin);
      for (const tick of x.ticks) {
        scene.path([[this.x(tick), bottom], [this.x(tick), bottom + 5]], thin);
        scene.text(this.x(tick), bottom + 23, named(x, tick), { size: 13 });
      }
    }
    if (y.ticks) {
      scene.path([[left, top], [left, bottom]], thin);
      for (const tick of y.ticks) {
        scene.path([[left - 5, this.y(tick)], [left, this.y(tick)]], thin);
        scene.text(left - 10, this.y(tick) + 4, named(y, tick), { size: 13, anchor: "end" });
      }
    }
    if (x.label) scene.text((left + right) / 2, bottom + 43, x.label);
    if (y.label) scene.text(left - (y.ticks ? 54 : 10), (top + bottom) / 2, y.label, { upright: true });
    if (title) scene.text(left, top - 12, title, { anchor: "start", bold: true });
  }

  pixels([x, y]) {
    return [this.x(x), this.y(y)];
  }

  line(points, style) {
    this.scene.path(points.map((point) => this.pixels(point)), { ...style, clip: this.clip });
  }

  vertical(x, style) {
    this.scene.path([[this.x(x), this.box[1]], [this.x(x), this.box[3]]], { ...style, clip: this.clip });
  }

  horizontal(y, style) {
    this.scene.path([[this.box[0], this.y(y)], [this.box[2], this.y(y)]], { ...style, clip: this.clip });
  }

  // Points on the graph of a function, two pixels apart, between two values or across the panel.
  graph(height, from = this.x.invert(this.box[0]), to = this.x.invert(this.box[2])) {
    const [start, end] = [from, to].map((x) => clamp(this.x(x), this.box[0], this.box[2]));
    const places = evenly(start, end, 2 + Math.floor(Math.abs(end - start) / 2));
    return places.map(this.x.invert).map((x) => [x, height(x)]);
  }

  curve(height, style) {
    this.line(this.graph(height), style);
  }

  shade(height, from, to, fill, opacity = 0.25) {
    const top = this.graph(height, from, to);
    this.line([[top[0][0], 0], ...top, [top.at(-1)[0], 0]], { fill, opacity });
  }

  bar([left, right], [low, high], fill, opacity) {
    this.line([[left, low], [left, high], [right, high], [right, low]], { fill, opacity });
  }

  dot(point, r, fill, opacity) {
    const [cx, cy] = this.pixels(point);
    this.scene.marks.push(tag("circle", { cx, cy, r, fill, opacity, "clip-path": this.clip }));
  }

  text(point, words, { by = [0, 0], ...style } = {}) {
    const [x, y] = this.pixels(point);
    this.scene.text(x + by[0], y + by[1], words, style);
  }

  // `to(x, y)` gives the change of state that puts the handle there; `value` is read aloud.
  handle({ at, to, colour = INK, along = "x", line, ...rest }) {
    const [x, y] = this.pixels(at);
    const move = (px, py) => to(this.x.invert(px), this.y.invert(py));
    this.scene.handles.push({ x, y, move, colour, along, lineIn: line && this.box, ...rest });
  }
}
