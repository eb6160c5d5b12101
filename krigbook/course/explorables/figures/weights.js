// Chapter 4: the weights of ordinary kriging, as the samples move.

const [RANGE, NUGGET] = [30, 0.05];
const LAYOUTS = {
  "A cluster": [[-20, 0], [18.3, 8], [20, 0], [18.3, -8]],
  "A screen": [[-15, 0], [0, 15], [0, -15], [10, 0], [20, 0]],
  "A ring": [[-20, 0], [0, 20], [20, 0], [0, -20]],
};
const LETTERS = "ABCDE";

function matern32(a, b) {
  const u = (Math.sqrt(3) * apart(a, b)) / RANGE;
  return (1 + u) * Math.exp(-u);
}

function ordinaryKriging(samples, target) {
  const factor = cholesky(samples.length, (i, j) => matern32(samples[i], samples[j]) + (i === j ? NUGGET : 0));
  const k = whiten(factor, samples.map((sample) => matern32(sample, target)));
  const ones = whiten(factor, samples.map(() => 1));
  // What simple kriging leaves to the mean is shared out as the estimate of the mean shares it.
  const [left, worth] = [1 - dot(ones, k), dot(ones, ones)];
  const blend = k.map((value, i) => value + (left / worth) * ones[i]);
  const weights = samples.map((_, i) => dot(whiten(factor, samples.map((_, j) => +(i === j))), blend));
  return { weights, sd: Math.sqrt(1 + NUGGET - dot(k, k) + left ** 2 / worth) };
}

const figure = () => ({
  height: 370,
  start: { samples: LAYOUTS["A cluster"], target: [0, 0] },
  buttons: Object.entries(LAYOUTS).map(([name, samples]) => [name, () => ({ samples, target: [0, 0] })]),

  compute({ samples, target }) {
    const { weights, sd } = ordinaryKriging(samples, target);
    return { weights, sd, largest: Math.max(...weights), smallest: Math.min(...weights), total: sum(weights) };
  },

  draw(scene, { samples, target }, { weights }) {
    const plan = scene.panel([76, 20, 476, 320], {
      x: { span: [-32, 32], ticks: evenly(-30, 30, 7), label: "east (m)" },
      y: { span: [-24, 24], ticks: [-20, 0, 20], label: "north (m)" },
    });
    const bars = scene.panel([520, 44, 750, 320], {
      x: { span: [-0.5, samples.length - 0.5] },
      y: { span: [Math.min(-0.3, ...weights) - 0.1, Math.max(0.9, ...weights) + 0.1] },
      title: "Weights",
    });
    const placed = (x, y) => [snap(x, 0.1, -30, 30), snap(y, 0.1, -22, 22)];
    samples.forEach((sample, i) => {
      const [weight, letter] = [weights[i], LETTERS[i]];
      const colour = weight < 0 ? RED : BLUE;
      plan.line([target, sample], { colour: GREY, width: 1, dash: "3 4" });
      plan.dot(sample, 54 * Math.sqrt(Math.abs(weight)), colour, 0.35);
      plan.text(sample, letter, { bold: true, by: [16, -10] });
      const to = (x, y) => ({ samples: samples.with(i, placed(x, y)) });
      plan.handle({ name: `sample ${letter}`, value: sample.join(", "), at: sample, along: "xy", small: true, colour, to });
      bars.bar([i - 0.33, i + 0.33], [0, weight], colour, 0.75);
      bars.text([i, Math.max(weight, 0)], written(weight, 2), { colour, by: [0, -7] });
      scene.text(bars.x(i), 343, letter, { bold: true });
    });
    bars.horizontal(0, { width: 1 });
    plan.text(target, "target", { by: [0, 34] });
    const moved = (x, y) => ({ target: placed(x, y) });
    plan.handle({ name: "target", value: target.join(", "), at: target, along: "xy", diamond: true, to: moved });
  },

  say: (show, _, { weights, smallest }) =>
    `The largest weight is ${show.number("largest", 2, BLUE)}, and the smallest is
    ${show.number("smallest", 2, smallest < 0 ? RED : BLUE)}. Together the weights make ${show.number("total", 2)}.
    The kriging sd at the target is ${show.number("sd", 2)}.
    ${smallest <= -0.005 ? `Sample ${LETTERS[weights.indexOf(smallest)]} has a negative weight, because the others screen it from the target.` : ""}`,
});
