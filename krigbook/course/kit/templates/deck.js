// A step is a slide, or the same slide with its answer. The address keeps the slide's number.
const slides = [...document.querySelectorAll(".slide")];
const steps = slides.flatMap((slide) =>
  (slide.querySelector(".answer") ? [false, true] : [false]).map((answered) => ({ slide, answered })),
);
let step = 0;

function go(wanted) {
  step = Math.min(steps.length - 1, Math.max(0, wanted));
  const { slide, answered } = steps[step];
  for (const each of slides) each.classList.toggle("shown", each === slide);
  slide.classList.toggle("answered", answered);
  const number = slides.indexOf(slide) + 1;
  document.querySelector("nav output").value = `${number} / ${slides.length}`;
  history.replaceState(null, "", `#${number}`);
}

const follow = () => go(steps.findIndex(({ slide }) => slide === slides[location.hash.slice(1) - 1]));
const next = () => go(step + 1);
const back = () => go(step - 1);
const notes = () => document.getElementById("notes").setAttribute("aria-pressed", document.body.classList.toggle("noted"));
const fill = () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen());
const keys = {
  ArrowRight: next, ArrowDown: next, PageDown: next, " ": next,
  ArrowLeft: back, ArrowUp: back, PageUp: back,
  Home: () => go(0), End: () => go(steps.length),
  n: notes, N: notes, f: fill, F: fill,
};

addEventListener("keydown", (event) => {
  const pressesButton = event.key === " " && event.target.matches("button");
  if (!keys[event.key] || pressesButton || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  keys[event.key]();
});
// After a click or a drag the keys turn the slides again. Tab still reaches a figure's handles.
addEventListener("click", (event) => event.detail && document.activeElement.blur());
addEventListener("hashchange", follow);
for (const [id, action] of Object.entries({ next, back, notes })) document.getElementById(id).onclick = action;
document.body.classList.add("running");
follow();
