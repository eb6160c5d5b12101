// Chapter 1: a normal prior and one reading of a noisy meter.

const figure = () => ({
  height: 350,
  start: { priorMean: 80, priorSd: 20, reading: 110, meterSd: 15, limit: 100 },

  compute({ priorMean, priorSd, reading, meterSd, limit }) {
    const precision = 1 / priorSd ** 2 + 1 / meterSd ** 2;
    const weight = 1 / meterSd ** 2 / precision;
    const [mean, sd] = [priorMean + weight * (reading - priorMean), precision ** -0.5];
    const [before, after] = [normalCdf(priorMean, limit, priorSd), normalCdf(mean, limit, sd)];
    return { mean, sd, weight, before, after };
  },

  draw(scene, { priorMean, priorSd, reading, meterSd, limit }, { mean, sd }) {
    const peak = normalPdf(0, 0, sd);
    const plot = scene.panel([36, 34, 740, 300], {
      x: { span: [0, 200], ticks: evenly(0, 200, 11), label: "true activity (Bq/g)" },
      y: { span: [0, 1.22 * peak], label: "how plausible" },
    });
    const posterior = (x) => normalPdf(x, mean, sd);
    plot.shade(posterior, limit, 200, BLUE);
    plot.vertical(limit, { colour: RED, width: 1.5 });
    const bell = (centre, spread, colour, side, [centreKey, centreName], [spreadKey, spreadName]) => {
      const height = (x) => normalPdf(x, centre, spread);
      const flank = [centre + side * spread, height(centre + spread)];
      plot.curve(height, { colour });
      plot.line([[centre, flank[1]], flank], { colour, width: 1.2, dash: "3 3" });
      const outside = { colour, anchor: side < 0 ? "end" : "start", by: [22 * side, 0] };
      plot.text([centre, height(centre)], `${centreName} ${centre}`, { ...outside, by: [14 * side, -12] });
      plot.text(flank, `sd ${spread}`, outside);
      const moved = (x) => ({ [centreKey]: snap(x, 1, 40, 160) });
      const widened = (x) => ({ [spreadKey]: snap(side * (x - centre), 1, 4, 40) });
      plot.handle({ name: centreName, value: centre, at: [centre, height(centre)], colour, to: moved });
      plot.handle({ name: spreadName, value: spread, at: flank, colour, to: widened });
    };
    bell(priorMean, priorSd, GREY, -1, ["priorMean", "history"], ["priorSd", "sd of the history"]);
    bell(reading, meterSd, ORANGE, 1, ["reading", "reading"], ["meterSd", "sd of the meter"]);
    plot.curve(posterior, { colour: BLUE, width: 3.5 });
    const top = [limit, 1.15 * peak];
    plot.text(top, `limit ${limit}`, { colour: RED, anchor: "start", by: [24, 5] });
    plot.handle({ name: "limit", value: limit, at: top, line: true, colour: RED, to: (x) => ({ limit: snap(x, 1, 20, 175) }) });
    scene.legend(36, 18, [["prior", GREY], ["likelihood", ORANGE], ["posterior", BLUE]]);
  },

  say: (show) =>
    `The posterior has a mean of ${show.number("mean", 1, BLUE)} Bq/g and an sd of ${show.number("sd", 1, BLUE)}.
    The reading gets ${show.share("weight", 0, ORANGE)} of the weight, and the history gets the rest.
    The chance that the drum is over the limit was ${show.chance("before", GREY)}, and is now ${show.chance("after", BLUE)}.`,
});
