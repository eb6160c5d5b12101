// Chapter 14: the POD at one depth is the share of the scatter that lies above the threshold.

function figure({ size, signal }) {
  const [x, y] = [size.map(Math.log), signal.map(Math.log)];
  const centred = x.map((value) => value - average(x));
  const slope = dot(centred, y) / dot(centred, centred);
  const intercept = average(y) - slope * average(x);
  const line = (depth) => intercept + slope * Math.log(depth);
  const sigma = Math.sqrt(average(size.map((depth, i) => (y[i] - line(depth)) ** 2)));
  const pod = (depth, threshold) => normalCdf(line(depth), Math.log(threshold), sigma);
  return {
    height: 370,
    start: { depth: 1.2, threshold: 200 },

    compute({ depth, threshold }) {
      const a50 = Math.exp((Math.log(threshold) - intercept) / slope);
      return { pod: pod(depth, threshold), a50, a90: a50 * Math.exp((normalQuantile(0.9) * sigma) / slope) };
    },

    draw(scene, { depth, threshold }, numbers) {
      const depths = { span: [0.17, 6], log: true, ticks: [0.2, 0.5, 1, 2, 5], label: "flaw depth (mm)" };
      const left = scene.panel([76, 34, 430, 320], {
        x: depths,
        y: { span: [15, 2500], log: true, ticks: [20, 50, 200, 500, 2000], label: "signal (mV)" },
        title: "Sixty simulated flaws",
      });
      size.forEach((each, i) => left.dot([each, signal[i]], 3, signal[i] > threshold ? INK : GREY, 0.8));
      left.curve((each) => Math.exp(line(each)), { width: 1.2 });
      // The scatter at this depth, drawn sideways; u counts sds from the line.
      const at = (u, bulge) => [depth * Math.exp(bulge * normalPdf(u)), Math.exp(line(depth) + sigma * u)];
      const bell = (from) => evenly(from, 3.5, 60).map((u) => at(u, 1.5));
      const cut = clamp((Math.log(threshold) - line(depth)) / sigma, -3.5, 3.5);
      left.line([at(cut, 0), ...bell(cut), at(3.5, 0)], { fill: BLUE, opacity: 0.45 });
      left.line(bell(-3.5), { colour: BLUE, width: 2 });
      left.vertical(depth, { colour: BLUE, width: 1.2 });
      left.horizontal(threshold, { colour: RED, width: 2, dash: "6 4" });
      left.text([0.2, threshold], "threshold", { colour: RED, anchor: "start", by: [16, -8] });
      const sliced = (a) => ({ depth: snapDigits(a, 0.25, 3.3) });
      left.handle({ name: "depth", value: depth, at: [depth, 20], line: true, colour: BLUE, to: sliced });
      const raised = (_, level) => ({ threshold: snap(level, 5, 60, 500) });
      left.handle({ name: "threshold", value: threshold, at: [0.2, threshold], along: "y", line: true, colour: RED, to: raised });

      const right = scene.panel([506, 34, 748, 320], {
        x: depths,
        y: { span: [-0.01, 1.01], ticks: [0, 0.5, 0.9], label: "probability of detection" },
        title: "The POD curve",
      });
      for (const [name, level, anchor] of [["a50", 0.5, "end"], ["a90", 0.9, "start"]]) {
        right.line([[0.17, level], [numbers[name], level], [numbers[name], 0]], { colour: GREY, width: 1.2, dash: "4 4" });
        right.text([numbers[name], 0.3], name, { anchor, by: [anchor === "end" ? -16 : 4, 0] });
      }
      right.curve((each) => pod(each, threshold), { colour: BLUE, width: 3 });
      right.handle({ name: "depth, on the curve", value: depth, at: [depth, numbers.pod], small: true, colour: BLUE, to: sliced });
    },

    say: (show, { depth, threshold }) =>
      `At a depth of ${depth} mm, ${show.chance("pod", BLUE)} of the scatter lies above ${threshold} mV, and that is the POD.
      With this threshold, a50 is ${show.number("a50", 2)} mm and a90 is ${show.number("a90", 2)} mm.
      These are estimates, with no allowance yet for the size of the trial.`,
  };
}
