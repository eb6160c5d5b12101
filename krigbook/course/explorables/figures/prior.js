// Chapter 8: a prior moves the posterior of the range much more than it moves a prediction.

const THRESHOLD = 100;

function figure({ ranges, surveys }) {
  const logs = ranges.map(Math.log);
  const predict = ({ centres, scales, df }, weights) => studentMixture(weights, centres, scales, df);
  const summary = (prediction) => [0.05, 0.5, 0.95].map(prediction.quantile);
  const over = (prediction) => 1 - prediction.cdf(THRESHOLD);
  const sizes = Object.keys(surveys).map(Number);
  return {
    height: 360,
    start: { median: 40, spread: 0.5, size: sizes[0] },
    buttons: sizes.map((size) => [`${size} stations`, () => ({ size }), (state) => state.size === size]),

    compute({ median, spread, size }) {
      const survey = surveys[size];
      const posterior = rescaled(logs.map((x, i) => normalPdf(x, Math.log(median), spread) * survey.weights[i]));
      const prediction = predict(survey, posterior);
      const [low, guess, high] = summary(prediction);
      const range = ranges.find((_, i) => sum(posterior.slice(0, i + 1)) >= 0.5);
      return { posterior, range, low, guess, high, over: over(prediction), openOver: over(predict(survey, survey.weights)) };
    },

    draw(scene, { median, spread, size }, { posterior, low, high }) {
      const survey = surveys[size];
      const left = scene.panel([30, 56, 410, 310], {
        x: { span: [ranges[0], ranges.at(-1)], log: true, ticks: [10, 30, 100, 300, 1000, 3000], label: "range (km)" },
        y: { span: [0, 1.1], label: "relative to the peak" },
      });
      const peaked = (masses) => masses.map((mass, i) => [ranges[i], mass / Math.max(...masses)]);
      left.line([[ranges[0], 0], ...peaked(posterior), [ranges.at(-1), 0]], { fill: BLUE, opacity: 0.15 });
      left.line(peaked(survey.weights), { colour: ORANGE });
      left.line(peaked(posterior), { colour: BLUE, width: 3 });
      left.curve((x) => Math.exp(-((Math.log(x / median) / spread) ** 2) / 2), { colour: GREY });
      const moved = (x) => ({ median: snapDigits(x, 15, 1000) });
      const widened = (x) => ({ spread: snap(Math.log(x / median), 0.05, 0.2, 1.5) });
      const flank = [Math.min(median * Math.exp(spread), ranges.at(-1)), Math.exp(-0.5)];
      left.handle({ name: "median of the prior", value: median, at: [median, 1], colour: GREY, to: moved });
      left.handle({ name: "sd of the prior", value: spread, at: flank, colour: GREY, to: widened });
      scene.text(30, 20, "The range", { anchor: "start", bold: true });
      scene.legend(30, 42, [["prior", GREY], ["likelihood", ORANGE], ["posterior", BLUE]]);

      const [mine, open] = [posterior, survey.weights].map((weights) => predict(survey, weights));
      const tallest = 1.15 * Math.max(...[mine, open].map((each) => each.pdf(each.quantile(0.5))));
      const right = scene.panel([460, 56, 740, 310], {
        x: { span: [65, 185], ticks: evenly(80, 180, 6), label: "dose rate (nSv/h)" },
        y: { span: [-0.08 * tallest, tallest] },
      });
      right.shade(mine.pdf, THRESHOLD, 185, BLUE);
      right.vertical(THRESHOLD, { colour: RED, width: 1.5 });
      right.curve(mine.pdf, { colour: BLUE, width: 3 });
      right.curve(open.pdf, { width: 1.5, dash: "5 4" });
      right.line([[low, -0.04 * tallest], [high, -0.04 * tallest]], { colour: BLUE, width: 6 });
      scene.text(460, 20, "The prediction at one place", { anchor: "start", bold: true });
      scene.legend(460, 42, [["your prior", BLUE], ["open prior", INK, "5 4"]]);
    },

    say: (show, { median, size }) =>
      `Your prior puts the range near ${written(median)} km. After ${size} stations, the posterior median is ${show.number("range", 0, BLUE)} km.
      The prediction is ${show.number("guess", 0, BLUE)} nSv/h, with a 90 % interval from ${show.number("low", 0, BLUE)} to
      ${show.number("high", 0, BLUE)}. The chance of exceeding ${THRESHOLD} is ${show.chance("over", BLUE)}, against
      ${show.chance("openOver")} under the open prior, which gives every doubling of the range the same weight.`,
  };
}
