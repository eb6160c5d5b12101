// Chapter 3: fit a spherical model to the variogram of log zinc, and see the ground that it implies.

const spherical = (u) => (u < 1 ? 1 - 1.5 * u + 0.5 * u ** 3 : 0);
const semivariance = ({ nugget, sill, range }, h) => sill - (sill - nugget) * spherical(h / range);

function figure({ distance, gamma, pairs, best }) {
  // As in kb.variogram.fit, a bin counts for more if it has many pairs and a short distance.
  const weights = pairs.map((count, i) => count / distance[i] ** 2);
  const size = (values) => Math.sqrt(dot(weights, values.map((value) => value ** 2)));
  const misfit = (model) => size(distance.map((h, i) => semivariance(model, h) - gamma[i])) / size(gamma);
  const places = evenly(0, 1500, 151);
  const noise = places.map(generator(5).normal);
  return {
    height: 462,
    start: { nugget: 0.3, sill: 0.5, range: 400 },
    buttons: [["Best fit", () => best]],

    compute(model) {
      const [near, far] = [50, 500].map((h) => 1 - semivariance(model, h) / model.sill);
      return { ...model, near, far, misfit: misfit(model), least: misfit(best) };
    },

    draw(scene, model) {
      const { nugget, sill, range } = model;
      const x = { span: [0, 1500], ticks: evenly(0, 1500, 7) };
      const plot = scene.panel([76, 14, 736, 240], {
        x: { ...x, label: "distance between two samples (m)" },
        y: { span: [0, 0.9], ticks: [0, 0.2, 0.4, 0.6, 0.8], label: "semivariance of log zinc" },
      });
      const guide = { colour: BLUE, width: 1, dash: "4 4" };
      plot.line([[0, sill], [range, sill], [range, 0]], guide);
      distance.forEach((h, i) => {
        plot.line([[h, gamma[i]], [h, semivariance(model, h)]], { colour: RED, width: 1.5, opacity: 0.7 });
        plot.dot([h, gamma[i]], 2 + Math.sqrt(pairs[i]) / 6, INK);
      });
      plot.curve((h) => semivariance(model, h), { colour: BLUE, width: 3 });
      plot.text([0, nugget], "nugget", { colour: BLUE, anchor: "start", by: [12, nugget < 0.2 ? -44 : -30] });
      plot.text([1500, sill], "sill", { colour: BLUE, anchor: "end", by: [0, 18] });
      plot.text([range, 0], "range", { colour: BLUE, anchor: "end", by: [-6, -7] });
      const raised = (_, y) => ({ nugget: snap(y, 0.01, 0, sill) });
      const moved = (h, y) => ({ range: snap(h, 10, 50, 1480), sill: snap(y, 0.01, Math.max(nugget, 0.1), 0.85) });
      plot.handle({ name: "nugget", value: nugget, at: [0, nugget], along: "y", colour: BLUE, to: raised });
      plot.handle({ name: "range and sill", value: `${range} m, ${sill}`, at: [range, sill], along: "xy", colour: BLUE, to: moved });

      const covariance = (i, j) => (i === j ? sill : sill - semivariance(model, places[i] - places[j]));
      const ground = cholesky(places.length, covariance).map((row, i) => [places[i], dot(row, noise)]);
      const strip = scene.panel([76, 328, 736, 414], {
        x: { ...x, label: "position (m)" },
        y: { span: [-2.8, 2.8], ticks: [-2, 0, 2], label: "log zinc − mean" },
        title: "Simulated ground with this variogram",
      });
      strip.line(ground, { colour: GREEN, width: 1.8 });
    },

    say: (show) =>
      `With a nugget of ${show.number("nugget", 2, BLUE)}, a sill of ${show.number("sill", 2, BLUE)} and a range of
      ${show.number("range", 0, BLUE)} m, the misfit is ${show.share("misfit", 0, RED)}; the best curve has ${show.share("least", 0)}.
      Two samples have a correlation of ${show.number("near", 2)} at 50 m, and ${show.number("far", 2)} at 500 m.`,
  };
}
