// Chapter 10: raise a detection limit over 200 dose rates, and estimate their mean in two ways.

const [LOWEST, HIGHEST] = [60, 120];

function moments(values) {
  const mean = average(values);
  return { mean, sd: Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / (values.length - 1)) };
}

const substituted = (values, limit, fraction) => moments(values.map((value) => (value < limit ? fraction * limit : value)));

// The likeliest normal distribution, by EM: a hidden value counts as its expectation under the limit.
function likeliest(values, limit) {
  const seen = values.filter((value) => value >= limit);
  const [n, hidden, total, squares] = [values.length, values.length - seen.length, sum(seen), dot(seen, seen)];
  let { mean, sd } = substituted(values, limit, 0.5);
  for (let change = 1; change > 1e-7; ) {
    const pull = (sd * normalPdf((limit - mean) / sd)) / normalCdf(limit, mean, sd);
    const next = (total + hidden * (mean - pull)) / n;
    const spread = Math.sqrt((squares + hidden * (mean ** 2 + sd ** 2 - pull * (limit + mean))) / n - next ** 2);
    [change, mean, sd] = [Math.abs(next - mean) + Math.abs(spread - sd), next, spread];
  }
  return { mean, sd };
}

function figure({ dose }) {
  const complete = moments(dose);
  const limits = evenly(LOWEST, HIGHEST, HIGHEST - LOWEST + 1);
  const fits = new Map(limits.map((limit) => [limit, likeliest(dose, limit)]));
  return {
    height: 370,
    start: { limit: 92, fraction: 0.5 },

    compute({ limit, fraction }) {
      const [filled, fitted] = [substituted(dose, limit, fraction), fits.get(limit)];
      return {
        hidden: dose.filter((value) => value < limit).length,
        filledMean: filled.mean, filledSd: filled.sd,
        fittedMean: fitted.mean, fittedSd: fitted.sd,
        trueMean: complete.mean, trueSd: complete.sd,
      };
    },

    draw(scene, { limit, fraction }, { hidden, filledMean, fittedMean, fittedSd }) {
      const [BIN, TOP] = [5, 42];
      const left = scene.panel([66, 44, 450, 320], {
        x: { span: [-5, 165], ticks: evenly(0, 160, 5), label: "dose rate (nSv/h)" },
        y: { span: [0, TOP], ticks: [0, 10, 20, 30], label: "stations" },
      });
      const seen = histogram(dose.filter((value) => value >= limit), BIN);
      for (const [edge, count] of histogram(dose, BIN)) {
        left.bar([edge + 0.3, edge + BIN - 0.3], [0, count], GREY, 0.2);
        left.bar([edge + 0.3, edge + BIN - 0.3], [0, seen.get(edge) ?? 0], GREY, 0.85);
      }
      const [pile, height] = [fraction * limit, Math.min(hidden, 34)];
      left.bar([pile - 2.2, pile + 2.2], [0, height], ORANGE, 0.85);
      // A pile that is too tall for the picture is drawn broken.
      if (hidden > height) for (const y of [34.8, 36.2]) left.bar([pile - 2.2, pile + 2.2], [y, y + 0.7], ORANGE, 0.85);
      const beside = pile < 40 ? { anchor: "start", by: [12, -4] } : { anchor: "end", by: [-12, -4] };
      left.text([pile, Math.max(height - 1, 8)], `${hidden} put here`, { colour: ORANGE, ...beside });
      left.curve((x) => dose.length * BIN * normalPdf(x, fittedMean, fittedSd), { colour: BLUE });
      left.vertical(limit, { colour: RED, width: 2 });
      left.text([limit, 40], `limit ${limit}`, { colour: RED, anchor: "start", by: [24, 5] });
      const raised = (x) => ({ limit: snap(x, 1, LOWEST, HIGHEST) });
      left.handle({ name: "limit", value: limit, at: [limit, 40], line: true, colour: RED, to: raised });
      const shifted = (x) => ({ fraction: snap(x / limit, 0.05, 0, 1) });
      left.handle({ name: "substitute", value: `${fraction} of the limit`, at: [pile, 4], colour: ORANGE, to: shifted });

      const right = scene.panel([530, 44, 744, 320], {
        x: { span: [LOWEST - 3, HIGHEST + 3], ticks: [60, 80, 100, 120], label: "limit (nSv/h)" },
        y: { span: [0, 135], ticks: [0, 40, 80, 120], label: "estimated mean (nSv/h)" },
      });
      right.vertical(limit, { colour: RED, width: 1 });
      right.line(limits.map((each) => [each, substituted(dose, each, fraction).mean]), { colour: ORANGE });
      right.line(limits.map((each) => [each, fits.get(each).mean]), { colour: BLUE });
      right.horizontal(complete.mean, { width: 1.2, dash: "5 4" });
      right.dot([limit, fittedMean], 5, BLUE);
      right.handle({ name: "limit, on the curve", value: limit, at: [limit, filledMean], small: true, colour: ORANGE, to: raised });
      scene.legend(66, 20, [["substitution", ORANGE], ["likelihood", BLUE], ["complete data", INK, "5 4"]]);
    },

    say: (show, { limit, fraction }, { hidden }) =>
      `A limit of ${limit} hides ${show.number("hidden", 0, RED)} of the ${dose.length} values. Putting them at ${fraction} times the limit
      gives a mean of ${show.number("filledMean", 1, ORANGE)} nSv/h and an sd of ${show.number("filledSd", 1, ORANGE)}.
      The likelihood gives ${show.number("fittedMean", 1, BLUE)} and ${show.number("fittedSd", 1, BLUE)}.
      The complete data have ${show.number("trueMean", 1)} and ${show.number("trueSd", 1)}.
      ${hidden > 0.8 * dose.length ? "With so few values left, even the likelihood rests mostly on its assumed shape." : ""}`,
  };
}
