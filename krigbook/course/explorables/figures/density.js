// Chapter 1b: probability is the area under a density, whose height depends on the unit.

const MEAN = 95;
const UNITS = { "nSv/h": { factor: 1, digits: 0 }, "µSv/h": { factor: 0.001, digits: 3 } };

const figure = () => ({
  height: 350,
  start: { from: 100, to: 120, sd: 20, unit: "nSv/h" },
  buttons: Object.keys(UNITS).map((unit) => [unit, () => ({ unit }), (state) => state.unit === unit]),

  compute({ from, to, sd, unit }) {
    const { factor } = UNITS[unit];
    const area = Math.abs(normalCdf(to, MEAN, sd) - normalCdf(from, MEAN, sd));
    const width = Math.abs(to - from) * factor;
    const height = width ? area / width : normalPdf(from, MEAN, sd) / factor;
    return { area, width, height, peak: normalPdf(0, 0, sd) / factor };
  },

  draw(scene, state, { height }) {
    const { from, to, sd, unit } = state;
    const { factor } = UNITS[unit];
    const short = (value) => `${Number(value.toPrecision(4))}`;
    const plot = scene.panel([76, 14, 740, 300], {
      x: { span: [10, 180], ticks: evenly(20, 180, 9), format: (x) => short(x * factor), label: `dose rate (${unit})` },
      y: { span: [0, 0.041], ticks: evenly(0, 0.04, 5), format: (y) => short(y / factor), label: `density (per ${unit})` },
    });
    const density = (x) => normalPdf(x, MEAN, sd);
    const level = height * factor;
    plot.shade(density, from, to, BLUE, 0.3);
    plot.curve(density, { width: 3 });
    plot.line([[from, 0], [from, level], [to, level], [to, 0]], { colour: BLUE, width: 1.5, dash: "5 3" });
    for (const [key, name] of [["from", "one end of the strip"], ["to", "other end of the strip"]]) {
      const at = [state[key], 0.0016];
      plot.handle({ name, value: short(state[key] * factor), at, colour: BLUE, to: (x) => ({ [key]: snap(x, 1, 10, 180) }) });
    }
    const flank = [MEAN - sd, density(MEAN - sd)];
    plot.text(flank, `sd ${short(sd * factor)}`, { anchor: "end", by: [-22, 0] });
    plot.handle({ name: "sd", value: short(sd * factor), at: flank, to: (x) => ({ sd: snap(MEAN - x, 1, 10, 35) }) });
  },

  say(show, { from, to, unit }) {
    const { factor, digits } = UNITS[unit];
    const [low, high] = [Math.min(from, to), Math.max(from, to)].map((x) => written(x * factor, digits));
    const height = `${show.number("height", 4 - digits, BLUE)} per ${unit}`;
    const strip =
      from === to
        ? `The density at ${low} ${unit} is ${height}, but a strip with no width has no area:
          the probability of exactly that value is ${show.number("area", 0, BLUE)}.`
        : `The probability of a dose rate between ${low} and ${high} ${unit} is the shaded area, ${show.chance("area", BLUE)}:
          a width of ${show.number("width", digits, BLUE)} ${unit} times an average height of ${height}.`;
    return `${strip} The peak is ${show.number("peak", 4 - digits)} per ${unit} high, and the whole area is always 1.`;
  },
});
