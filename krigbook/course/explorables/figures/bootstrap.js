// Chapter 2: the bootstrap of twenty zinc values.

const RESAMPLES = 2000;
const STATISTICS = { mean: average, "95 % quantile": (values) => quantile(values, 0.95) };

function figure({ zinc, truth }) {
  const random = generator(2);
  const picks = times(RESAMPLES, () => zinc.map(() => Math.floor(zinc.length * random.uniform())));
  const choice = (statistic) => [statistic, () => ({ statistic }), (state) => state.statistic === statistic];
  return {
    height: 410,
    start: { values: zinc, statistic: "mean", shown: 0 },
    buttons: [
      ...Object.keys(STATISTICS).map(choice),
      ["Show a resample", ({ shown }) => ({ shown: (shown + 1) % RESAMPLES })],
    ],

    compute({ values, statistic }) {
      const replicates = picks.map((rows) => STATISTICS[statistic](rows.map((row) => values[row])));
      const [low, high] = [0.025, 0.975].map((level) => quantile(replicates, level));
      const [estimate, largest] = [STATISTICS[statistic](values), Math.max(...values)];
      return { estimate, low, high, largest, truth: truth[statistic], replicates, picks };
    },

    draw(scene, { values, statistic, shown }, { low, high, truth, replicates }) {
      const span = [0, 2000];
      const sample = scene.panel([24, 28, 736, 96], { x: { span }, y: { span: [-0.6, 3.6] }, title: "The twenty values" });
      values.forEach((value, i) => {
        const to = (x) => ({ values: values.with(i, snap(x, 1, 20, 1980)) });
        // Four rows keep near values apart.
        sample.handle({ name: `value ${i + 1}`, value, at: [value, i % 4], small: true, to });
      });

      const title = `Resample ${shown + 1}: some values come twice, and some not at all`;
      const one = scene.panel([24, 128, 736, 190], { x: { span, ticks: [] }, y: { span: [0, 7] }, title });
      const stacks = histogram(picks[shown].map((row) => values[row] + 10), 20);
      for (const [x, count] of stacks) times(count, (k) => one.dot([x, 0.6 + k], 3.6, ORANGE));

      const counts = histogram(replicates, 20);
      const tallest = Math.max(...counts.values());
      const all = scene.panel([24, 226, 736, 360], {
        x: { span, ticks: evenly(0, 2000, 11), label: "zinc (mg/kg)" },
        y: { span: [0, 1.3 * tallest] },
        title: `The ${statistic} of each of ${written(RESAMPLES)} resamples`,
      });
      for (const [edge, count] of counts) all.bar([edge + 1, edge + 19], [0, count], BLUE, 0.6);
      const [level, tick] = [1.14 * tallest, 1.06 * tallest];
      all.line([[low, tick], [low, level], [high, level], [high, tick]], { colour: BLUE });
      all.vertical(truth, { width: 1.5, dash: "5 4" });
      all.dot([replicates[shown], 0.06 * tallest], 5.5, ORANGE);
      scene.legend(470, 214, [["95 % interval", BLUE], ["full survey", INK, "5 4"]]);
    },

    say: (show, { statistic }, { low, high, truth }) =>
      `The sample's ${statistic} is ${show.number("estimate", 0)} mg/kg. The 95 % interval runs from
      ${show.number("low", 0, BLUE)} to ${show.number("high", 0, BLUE)}, and
      ${low <= truth && truth <= high ? "holds" : "misses"} the full survey's ${show.number("truth", 0)}.
      No resample can go beyond the largest value, ${show.number("largest", 0)}.`,
  };
}
