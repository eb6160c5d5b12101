// Brings a figure to life: its handles, its buttons and its sentence.
//
// A figure has a `height`, a `start` state, and these functions of the state:
//   compute(state)               its numbers, with no drawing
//   draw(scene, state, numbers)  its marks and handles
//   say(show, state, numbers)    the sentence under it
// Each of its `buttons` is [words, change(state)], and then isOn(state) if it is a choice.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const CURSORS = { x: "ew-resize", y: "ns-resize", xy: "move" };
const REACH = 26;

// Writes the numbers into the sentence. A chance is never rounded to a certainty.
function writer(numbers) {
  const bold = (key, words, colour) =>
    tag("b", { "data-number": key, style: `white-space:nowrap;color:${readable(colour ?? INK)}` }, words);
  const percent = (share, digits) => `${written(100 * share, digits)} %`;
  const hedged = (p) => (p < 0.005 ? "under 1 %" : p >= 0.995 ? "over 99 %" : percent(p, 0));
  return {
    number: (key, digits, colour) => bold(key, written(numbers[key], digits), colour),
    share: (key, digits, colour) => bold(key, percent(numbers[key], digits), colour),
    chance: (key, colour) => bold(key, hedged(numbers[key]), colour),
  };
}

// A handle that carries a line across its panel can be taken anywhere on that line.
function fromLine({ x, y, along, lineIn }, px, py) {
  if (!lineIn) return Infinity;
  const [left, top, right, bottom] = lineIn;
  const foot = along === "x" ? [x, clamp(py, top, bottom)] : [clamp(px, left, right), y];
  return REACH + apart(foot, [px, py]);
}

function knob({ colour, along, diamond, small }) {
  const r = small ? 6 : 8;
  const paint = { fill: "#fff", stroke: colour, "stroke-width": small ? 2.5 : 3.5 };
  const halo = tag("circle", { r: r + 7, fill: colour, opacity: 0, "data-halo": "" });
  const shape = diamond ? tag("path", { d: "M-10 0L0 -10L10 0L0 10Z", ...paint }) : tag("circle", { r, ...paint });
  const turns = small ? [] : { x: [0, 180], y: [90, 270], xy: [0, 90, 180, 270] }[along];
  const arrow = (turn) => tag("path", { d: "M13 -4L18 0L13 4Z", fill: colour, transform: `rotate(${turn})` });
  return halo + shape + turns.map(arrow).join("");
}

function mount(root, figure) {
  window.krigbookFigures = (window.krigbookFigures ?? 0) + 1;
  const id = `krigbook-figure-${window.krigbookFigures}`;
  const frame = {
    viewBox: `0 0 ${WIDTH} ${figure.height}`,
    "font-size": 14,
    role: "group",
    "aria-label": root.getAttribute("aria-label"),
    style: "display:block;width:100%;height:auto;touch-action:pan-y;user-select:none;-webkit-user-select:none",
  };
  root.innerHTML =
    tag("svg", frame, '<g aria-hidden="true"></g><g></g>') +
    tag("div", { style: "display:flex;flex-wrap:wrap;gap:.4em;margin:.4em 0" }) +
    tag("p", { "aria-live": "polite", style: "margin:0;min-height:4.5em;line-height:1.5;text-align:left" });
  const [svg, row, sentence] = root.children;
  const [picture, knobs] = svg.children;
  let [state, numbers, handles, held] = [figure.start];

  const buttons = [...(figure.buttons ?? []), ["Start again", () => figure.start]].map(([words, change, isOn]) => {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: words });
    button.style.cssText =
      "font:inherit;font-size:.9em;color:inherit;padding:.2em .8em;border:1px solid #888;border-radius:1em;cursor:pointer";
    button.onclick = () => set(change(state));
    return [row.appendChild(button), isOn];
  });
  row.lastChild.style.marginLeft = "auto";

  function set(change) {
    state = { ...state, ...change };
    numbers = figure.compute(state);
    const scene = new Scene(id);
    figure.draw(scene, state, numbers);
    picture.innerHTML = scene.svg();
    sentence.innerHTML = figure.say(writer(numbers), state, numbers).replaceAll(" %", "&nbsp;%");
    handles = scene.handles;
    // The handles' elements outlive a frame, or the keyboard would lose its place.
    while (knobs.children.length > handles.length) knobs.lastChild.remove();
    handles.forEach((handle, i) => {
      const element = knobs.children[i] ?? knobs.appendChild(document.createElementNS(svg.namespaceURI, "g"));
      const attributes = {
        transform: `translate(${tidy(handle.x)} ${tidy(handle.y)})`,
        tabindex: 0,
        role: "slider",
        style: "outline:none",
        "aria-label": handle.name,
        "aria-valuetext": handle.value,
        "data-handle": handle.along,
      };
      for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
      // A finger's drag ends if the shape under it is replaced.
      if (element.drawn !== knob(handle)) element.innerHTML = element.drawn = knob(handle);
    });
    for (const [button, isOn] of buttons) {
      if (isOn) button.setAttribute("aria-pressed", isOn(state));
      button.style.background = isOn?.(state) ? `${SKY}66` : "transparent";
    }
  }

  function light(index) {
    knobs.querySelectorAll("[data-halo]").forEach((halo, i) => {
      halo.setAttribute("opacity", i === index || halo.parentNode.matches(":focus") ? 0.3 : 0);
    });
  }

  function nearest({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
    const gaps = handles.map((handle) => Math.min(apart([handle.x, handle.y], [x, y]), fromLine(handle, x, y)));
    const gap = Math.min(...gaps);
    return { index: gaps.indexOf(gap), gap, x, y };
  }

  picture.style.pointerEvents = "none";
  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    const { index, gap, x, y } = nearest(event);
    const handle = handles[index];
    // A handle keeps its distance from the pointer, unless the press was on its rail.
    const onRail = handle.jumps && gap > REACH && Math.abs(y - handle.y) < REACH;
    held = { index, dx: onRail ? 0 : handle.x - x, dy: handle.y - y };
    svg.setPointerCapture(event.pointerId);
    if (onRail) set(handle.move(x, handle.y));
  });
  svg.addEventListener("pointermove", (event) => {
    const { index, x, y } = nearest(event);
    if (held) set(handles[held.index].move(x + held.dx, y + held.dy));
    svg.style.cursor = CURSORS[handles[held?.index ?? index].along];
    light(held?.index ?? index);
  });
  svg.addEventListener("pointerup", () => held && knobs.children[held.index].focus({ preventScroll: true }));
  svg.addEventListener("lostpointercapture", () => (held = undefined));
  for (const kind of ["pointerleave", "focusin", "focusout"]) root.addEventListener(kind, () => light());
  // A finger on a handle drags it in any direction. Elsewhere, an upward stroke still scrolls.
  const grip = (event) => nearest(event.touches[0]).gap < 1.5 * REACH && event.preventDefault();
  svg.addEventListener("touchstart", grip, { passive: false });

  root.addEventListener("keydown", (event) => {
    const handle = handles[[...knobs.children].indexOf(event.target)];
    if (!handle || !ARROWS[event.key]) return;
    event.preventDefault();
    event.stopPropagation();
    const [right, down] = ARROWS[event.key];
    const [dx, dy] = { x: [right - down, 0], y: [0, down - right], xy: [right, down] }[handle.along];
    // Go on until the handle reaches its next round value.
    for (let step = event.shiftKey ? 20 : 2; step < 80; step += 2) {
      const change = handle.move(handle.x + step * dx, handle.y + step * dy);
      if (JSON.stringify({ ...state, ...change }) !== JSON.stringify(state)) return set(change);
    }
  });

  set({});
  root.explorable = { set, read: () => ({ state, numbers }) };
}
