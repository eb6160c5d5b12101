// Chapter 6: each candidate range makes its own prediction, and the posterior mixes them.

function figure({ ranges, weights, centres, scales, df }) {
  const mixture = studentMixture(weights, centres, scales, df);
  const alone = (node) => studentMixture([1], [centres[node]], [scales[node]], df);
  const interval = (prediction) => [0.05, 0.95].map(prediction.quantile);
  const [mixedLow, mixedHigh] = interval(mixture);
  const nodeNear = (range) => {
    const gaps = ranges.map((each) => Math.abs(Math.log(each / range)));
    return gaps.indexOf(Math.min(...gaps));
  };
  return {
    height: 350,
    start: { node: nodeNear(80) },

    compute({ node }) {
      const [low, high] = interval(alone(node));
      const mixed = { mixedGuess: dot(weights, centres), mixedLow, mixedHigh };
      return { range: ranges[node], weight: weights[node], guess: centres[node], low, high, ...mixed };
    },

    draw(scene, { node }, { range, weight, low, high }) {
      const left = scene.panel([72, 34, 350, 300], {
        x: { span: [25, 840], log: true, ticks: [30, 100, 300, 700], label: "range (km)" },
        y: { span: [0, 1.25 * Math.max(...weights)], ticks: [0, 0.02, 0.04, 0.06], format: (y) => written(100 * y), label: "posterior weight (%)" },
        title: "Twenty candidate ranges",
      });
      ranges.forEach((each, i) => {
        const colour = i === node ? ORANGE : BLUE;
        left.line([[each, 0], [each, weights[i]]], { colour, width: i === node ? 4 : 2 });
        left.dot([each, weights[i]], 3.5, colour);
      });
      const value = `${written(range)} km`;
      left.line([[range, weight], [range, 1.12 * Math.max(...weights)]], { colour: ORANGE, width: 1, dash: "2 3" });
      left.text([range, 1.15 * Math.max(...weights)], value, { colour: ORANGE, bold: true, by: [node ? 0 : 12, 0] });
      left.handle({ name: "range", value, at: [range, weight], colour: ORANGE, to: (x) => ({ node: nodeNear(x) }) });

      const tallest = 0.42 / Math.min(...scales);
      const middle = 10 * Math.round(centres[0] / 10);
      const right = scene.panel([390, 34, 740, 300], {
        x: { span: [middle - 45, middle + 45], ticks: evenly(middle - 40, middle + 40, 5), label: "dose rate at the town (nSv/h)" },
        y: { span: [-0.16 * tallest, tallest] },
        title: "The prediction and its 90 % interval",
      });
      right.shade(mixture.pdf, 0, 300, BLUE, 0.15);
      right.curve(mixture.pdf, { colour: BLUE });
      right.curve(alone(node).pdf, { colour: ORANGE, width: 3 });
      right.line([[low, -0.05 * tallest], [high, -0.05 * tallest]], { colour: ORANGE, width: 6 });
      right.line([[mixedLow, -0.11 * tallest], [mixedHigh, -0.11 * tallest]], { colour: BLUE, width: 6 });
      scene.legend(390, 58, [["this range", ORANGE]]);
      scene.legend(390, 78, [["the mixture", BLUE]]);
    },

    say: (show) =>
      `A range of ${show.number("range", 0, ORANGE)} km has ${show.share("weight", 1, ORANGE)} of the weight. It predicts
      ${show.number("guess", 0, ORANGE)} nSv/h, with a 90 % interval from ${show.number("low", 0, ORANGE)} to ${show.number("high", 0, ORANGE)}.
      The mixture of all twenty predicts ${show.number("mixedGuess", 0, BLUE)}, from ${show.number("mixedLow", 0, BLUE)} to ${show.number("mixedHigh", 0, BLUE)}.`,
  };
}
