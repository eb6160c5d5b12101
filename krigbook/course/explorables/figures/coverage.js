// Chapter 7: stretch the error bars of forty leave-one-out predictions, and count the misses.

const LEVELS = times(99, (i) => (i + 1) / 100);

function figure({ errors, sds }) {
  const percentiles = LEVELS.map(normalQuantile);
  const reaches = new Map(LEVELS.map((level) => [level, normalQuantile((1 + level) / 2)]));
  return {
    height: 394,
    start: { factor: 0.5, level: 0.9 },

    compute({ factor, level }) {
      const ratios = errors.map((error, i) => error / (factor * sds[i]));
      const within = (alpha) => ratios.filter((ratio) => Math.abs(ratio) <= reaches.get(alpha)).length;
      const curve = LEVELS.map((alpha) => within(alpha) / errors.length);
      const pinball = (error, i) =>
        average(LEVELS.map((alpha, k) => {
          const miss = error - factor * sds[i] * percentiles[k];
          return miss * (alpha - (miss < 0));
        }));
      return {
        curve,
        inside: within(level),
        coverage: within(level) / errors.length,
        mseAlpha: average(curve.map((share, k) => (share - LEVELS[k]) ** 2)),
        pva: Math.abs(Math.log(average(ratios.map((ratio) => ratio ** 2)))),
        crps: 2 * average(errors.map(pinball)),
      };
    },

    draw(scene, { factor, level }, { curve, coverage }) {
      const bars = scene.panel([72, 34, 410, 290], {
        x: { span: [-1, errors.length] },
        y: { span: [-50, 50], ticks: evenly(-40, 40, 5), label: "measured − predicted (nSv/h)" },
        title: `Forty stations and their ${written(100 * level)} % intervals`,
      });
      bars.horizontal(0, { width: 1, opacity: 0.4 });
      errors.forEach((error, i) => {
        const half = reaches.get(level) * factor * sds[i];
        const missed = Math.abs(error) > half;
        bars.line([[i, -half], [i, half]], { colour: missed ? RED : BLUE, width: 4, opacity: 0.45 });
        bars.dot([i, error], missed ? 4 : 3, missed ? RED : INK);
      });

      const share = { span: [0, 1], ticks: [0, 0.5, 1] };
      const plot = scene.panel([490, 34, 740, 290], {
        x: { ...share, label: "level α that is promised" },
        y: { ...share, label: "share of stations inside" },
        title: "The α-CI plot",
      });
      plot.line([[0, 0], [1, 1]], { colour: GREY, width: 1.5, dash: "5 4" });
      plot.line([[level, level], [level, coverage]], { colour: RED, width: 2 });
      plot.line(LEVELS.map((alpha, k) => [alpha, curve[k]]), { colour: BLUE });
      const chosen = (x) => ({ level: snap(x, 0.01, 0.01, 0.99) });
      plot.handle({ name: "level", value: level, at: [level, coverage], colour: BLUE, to: chosen });

      const rail = scene.slider(
        [72, 410, 340],
        { span: [0.25, 4], log: true, ticks: [0.25, 0.5, 1, 2, 4], label: "factor on every sd" },
        { name: "factor on every sd", value: factor, at: factor, colour: ORANGE, to: (x) => ({ factor: snap(x, 0.05, 0.25, 4) }) },
      );
      rail.text([factor, 0], `× ${factor}`, { colour: ORANGE, bold: true, by: [0, -16] });
    },

    say: (show, { factor, level }) =>
      `With every sd multiplied by ${factor}, the ${written(100 * level)} % intervals hold ${show.number("inside", 0, BLUE)} of the
      ${errors.length} stations, or ${show.share("coverage", 1, BLUE)}. MSEα is ${show.number("mseAlpha", 3)}, PVA is
      ${show.number("pva", 2)} and CRPS is ${show.number("crps", 1)} nSv/h. For all three, lower is better.`,
  };
}
