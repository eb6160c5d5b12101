// Chapter 13: a normal prediction of the logarithm, carried back to mg/kg.

function figure({ m, s }) {
  const deciles = times(9, (i) => normalQuantile((i + 1) / 10));
  return {
    height: 430,
    start: { m, s },

    compute: ({ m, s }) => ({
      median: Math.exp(m),
      mean: Math.exp(m + s ** 2 / 2),
      excess: Math.exp(s ** 2 / 2) - 1,
      upper: Math.exp(m + normalQuantile(0.95) * s),
    }),

    draw(scene, { m, s }, { median, mean }) {
      const bell = (x) => normalPdf(x, m, s);
      const skewed = (z) => (z > 0 ? bell(Math.log(z)) / z : 0);
      const above = scene.panel([24, 30, 736, 140], {
        x: { span: [2, 8], ticks: evenly(2, 8, 7) },
        y: { span: [0, 1.15 * bell(m)] },
        title: "Log of zinc in mg/kg: each band holds 10 %",
      });
      const tallest = 1.1 * skewed(Math.exp(m - s ** 2));
      const below = scene.panel([24, 240, 736, 380], {
        x: { span: [0, 800], ticks: evenly(0, 800, 9), label: "zinc (mg/kg)" },
        y: { span: [0, tallest] },
      });
      const cuts = [-9, ...deciles.map((u) => m + s * u), 20];
      cuts.slice(1).forEach((cut, i) => {
        const opacity = i % 2 ? 0.38 : 0.16;
        above.shade(bell, cuts[i], cut, BLUE, opacity);
        below.shade(skewed, Math.exp(cuts[i]), Math.exp(cut), BLUE, opacity);
      });
      cuts.slice(1, -1).forEach((cut, i) => {
        const z = Math.exp(cut);
        const thread = [[above.x(cut), 170], [below.x(z), 236], below.pixels([z, i === 4 ? 0 : skewed(z)])];
        const style = i === 4 ? { colour: GREEN } : { colour: GREY, width: 1, opacity: 0.7 };
        scene.path(thread, style);
      });
      above.line([[m, 0], [m, bell(m)]], { colour: GREEN });
      above.curve(bell, { colour: BLUE });
      below.curve(skewed, { colour: BLUE });
      below.vertical(mean, { colour: RED });
      scene.text(736, 262, "The same bands in mg/kg", { anchor: "end", bold: true });
      scene.legend(590, 286, [[`median ${written(median)}`, GREEN]]);
      scene.legend(590, 308, [[`mean ${written(mean)}`, RED]]);
      above.text([m, bell(m)], `m = ${written(m, 2)}`, { colour: GREEN, anchor: "end", by: [-26, -2] });
      above.text([m + s, bell(m + s)], `s = ${written(s, 2)}`, { colour: BLUE, anchor: "start", by: [24, 0] });
      above.handle({ name: "m", value: m, at: [m, bell(m)], colour: GREEN, to: (x) => ({ m: snap(x, 0.01, 4, 5.8) }) });
      above.handle({ name: "s", value: s, at: [m + s, bell(m + s)], colour: BLUE, to: (x) => ({ s: snap(x - m, 0.01, 0.15, 1.2) }) });
    },

    say: (show) =>
      `The median, exp(m), is ${show.number("median", 0, GREEN)} mg/kg. The mean, exp(m + s²/2), is
      ${show.number("mean", 0, RED)}, which is ${show.share("excess", 0, RED)} higher.
      The 95 % point is ${show.number("upper", 0)} mg/kg.`,
  };
}
