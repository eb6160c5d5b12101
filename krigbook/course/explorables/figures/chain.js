// Chapter 9: a Metropolis chain on the log range and the log nugget ratio of simulated arsenic.

const [ITERATIONS, WARM_UP] = [1000, 200];
const [ACROSS, UP] = [[1, 7.5], [-6.5, 2]];

// The chapter's own function: the mean and the variance are integrated out.
function logPosterior(distances, z, [logRange, logRatio]) {
  const [range, ratio] = [Math.exp(logRange), Math.exp(logRatio)];
  const factor = cholesky(z.length, (i, j) => (i === j ? 1 + ratio : Math.exp(-distances[i][j] / range)));
  const [ones, values] = [z.map(() => 1), z].map((column) => whiten(factor, column));
  const squares = dot(values, values) - dot(ones, values) ** 2 / dot(ones, ones);
  const logDeterminant = 2 * sum(factor.map((row) => Math.log(row.at(-1))));
  const fit = logDeterminant + Math.log(dot(ones, ones)) + (z.length - 1) * Math.log(squares);
  return -(fit + (logRange - Math.log(40)) ** 2 + (logRatio - Math.log(0.1)) ** 2) / 2;
}

// Each throw holds a jump's two normal numbers, and the uniform one that decides on it.
function metropolis(height, start, step, throws) {
  let [here, level, accepted] = [start, height(start), 0];
  const path = throws.map(([across, up, luck]) => {
    const [before, there] = [here, [here[0] + step * across, here[1] + step * up]];
    const proposed = height(there);
    if (Math.log(luck) < proposed - level) [here, level, accepted] = [there, proposed, accepted + 1];
    return before;
  });
  return { path, accepted: accepted / throws.length };
}

function figure({ coords, arsenic }) {
  const [distances, z] = [coords.map((a) => coords.map((b) => apart(a, b))), arsenic.map(Math.log)];
  const height = (point) => logPosterior(distances, z, point);
  const grid = evenly(...ACROSS, 20).flatMap((x) => evenly(...UP, 20).map((y) => [x, y]));
  const heights = grid.map(height);
  const top = Math.max(...heights);
  const masses = rescaled(heights.map((each) => Math.exp(each - top)));
  const centre = [0, 1].map((axis) => dot(masses, grid.map((point) => point[axis])));
  // The hill has one summit, so each contour crosses each ray from its centre once.
  const contours = [4.5, 2, 0.5].map((drop) =>
    evenly(0, 2 * Math.PI, 41).map((angle) => {
      const along = (r) => [centre[0] + r * Math.cos(angle), centre[1] + r * Math.sin(angle)];
      return along(bisect((r) => top - height(along(r)), drop, 0, 5, 9));
    }),
  );
  return {
    height: 420,
    start: { from: [1.5, 1.5], step: 0.6, seed: 1 },
    buttons: [["New random numbers", ({ seed }) => ({ seed: seed + 1 })]],

    compute({ from, step, seed }) {
      const random = generator(seed);
      const throws = times(ITERATIONS, () => [random.normal(), random.normal(), random.uniform()]);
      const { path, accepted } = metropolis(height, from, step, throws);
      return { path, throws, accepted, mean: average(path.slice(WARM_UP).map(([x]) => x)), exact: centre[0] };
    },

    draw(scene, { from, step }, { path, exact }) {
      const logAxis = (span, ticks, label) => ({ span, label, ticks: ticks.map(Math.log), format: (x) => Number(Math.exp(x).toPrecision(1)).toLocaleString("en") });
      const range = logAxis(ACROSS, [10, 100, 1000], "range (m)");
      const hill = scene.panel([72, 34, 350, 290], { x: range, y: logAxis(UP, [0.01, 0.1, 1], "nugget ratio"), title: "The walk on the hill" });
      for (const contour of contours) hill.line(contour, { fill: BLUE, opacity: 0.22 });
      hill.line(path, { colour: ORANGE, width: 0.8, opacity: 0.55 });
      hill.line(path.slice(0, 40), { colour: ORANGE, width: 2 });
      const ring = evenly(0, 2 * Math.PI, 61).map((angle) => [from[0] + step * Math.cos(angle), from[1] + step * Math.sin(angle)]);
      hill.line(ring, { width: 1, dash: "3 3" });
      hill.text(from, "start", { anchor: "start", by: [28, 5] });
      const moved = (x, y) => ({ from: [snap(x, 0.1, 1.2, 7.3), snap(y, 0.1, -6.3, 1.8)] });
      hill.handle({ name: "start", value: from.join(", "), at: from, along: "xy", colour: ORANGE, to: moved });

      const trace = scene.panel([450, 34, 736, 290], {
        x: { span: [0, ITERATIONS], ticks: [0, WARM_UP, 500, ITERATIONS], label: "iteration" },
        y: { span: ACROSS, ticks: [2, 4, 6], label: "log range" },
        title: "Its trace",
      });
      trace.bar([0, WARM_UP], ACROSS, GREY, 0.2);
      trace.text([WARM_UP / 2, 7.1], "warm-up", { size: 12 });
      trace.line(path.map(([x], i) => [i, x]), { colour: ORANGE, width: 1.2 });
      trace.horizontal(exact, { colour: BLUE, width: 2, dash: "6 4" });

      const rail = scene.slider(
        [72, 736, 370],
        { span: [0.03, 12], log: true, ticks: [0.03, 0.1, 0.3, 1, 3, 12], label: "size of the step (the dashed ring)" },
        { name: "size of the step", value: step, at: step, to: (x) => ({ step: snapDigits(x, 0.03, 12) }) },
      );
      rail.text([step, 0], step, { bold: true, by: [0, -15] });
    },

    say: (show, { step }) =>
      `With a step of ${step}, ${show.share("accepted", 1, ORANGE)} of the ${written(ITERATIONS)} proposals are accepted.
      After the warm-up, the chain's mean log range is ${show.number("mean", 2, ORANGE)}. The grid's answer is ${show.number("exact", 2, BLUE)}.`,
  };
}
