// Chapter 4: what one sample in the trench says about the digger's spot.

const [MEAN, SD, RANGE] = [50, 10, 20];

function figure() {
  const random = generator(11);
  const pairs = times(450, () => [random.normal(), random.normal()]);
  return {
    height: 440,
    start: { measured: 68, distance: 12 },

    compute({ measured, distance }) {
      const correlation = Math.exp(-distance / RANGE);
      return { correlation, guess: MEAN + correlation * (measured - MEAN), sd: SD * Math.sqrt(1 - correlation ** 2) };
    },

    draw(scene, { measured, distance }, { correlation, guess, sd }) {
      const lead = { span: [15, 85], ticks: [20, 35, 50, 65, 80] };
      const cloud = scene.panel([76, 30, 430, 300], {
        x: { ...lead, label: "lead in the sample (mg/kg)" },
        y: { ...lead, label: "lead at the digger's spot (mg/kg)" },
        title: "Pairs that the model allows",
      });
      cloud.bar([measured - 2, measured + 2], lead.span, ORANGE, 0.2);
      for (const [u, v] of pairs) {
        const point = [MEAN + SD * u, MEAN + correlation * SD * u + sd * v];
        const inSlice = Math.abs(point[0] - measured) < 2;
        cloud.dot(point, inSlice ? 3.4 : 2.4, inSlice ? BLUE : GREY, inSlice ? 1 : 0.55);
      }
      cloud.vertical(measured, { colour: ORANGE, width: 1.5 });
      cloud.text([measured, 20], `reads ${measured}`, { colour: ORANGE, anchor: measured > 50 ? "end" : "start", by: [measured > 50 ? -24 : 24, 5] });
      const slid = (x) => ({ measured: snap(x, 1, 22, 78) });
      cloud.handle({ name: "measured value", value: measured, at: [measured, 20], line: true, colour: ORANGE, to: slid });

      const side = scene.panel([470, 30, 744, 300], {
        x: { span: [0, Math.max(0.075, 1.05 * normalPdf(0, 0, sd))] },
        y: { span: lead.span, ticks: [] },
        title: "The digger's spot",
      });
      const bell = (centre, spread) => evenly(...lead.span, 141).map((z) => [normalPdf(z, centre, spread), z]);
      side.line(bell(MEAN, SD), { colour: GREY });
      side.line([[0, 15], ...bell(guess, sd), [0, 85]], { fill: BLUE, opacity: 0.2 });
      side.line(bell(guess, sd), { colour: BLUE, width: 3 });
      const across = [cloud.pixels([measured, guess]), side.pixels([normalPdf(0, 0, sd), guess])];
      scene.path(across, { colour: BLUE, width: 1.2, dash: "4 4" });
      scene.legend(470, 324, [["before", GREY], ["after the sample", BLUE]]);

      const trench = scene.slider(
        [76, 736, 390],
        { span: [0, 60], ticks: evenly(0, 60, 7), label: "distance along the trench from the spot to the sample (m)" },
        { name: "distance", value: distance, at: distance, colour: ORANGE, to: (x) => ({ distance: snap(x, 1, 1, 60) }) },
      );
      trench.text([0, 0], "◆", { colour: BLUE, size: 18, by: [0, 6] });
      trench.text([0, 0], "spot", { colour: BLUE, anchor: "end", by: [-14, 5] });
      trench.text([distance, 0], "sample", { colour: ORANGE, anchor: distance > 55 ? "end" : "middle", by: [0, -16] });
    },

    say: (show, { measured, distance }) =>
      `At ${distance} m the correlation is ${show.number("correlation", 2)}, and that is the sample's weight.
      A reading of ${measured} takes the guess from ${MEAN} to ${show.number("guess", 1, BLUE)} mg/kg,
      and the sd from ${SD} to ${show.number("sd", 1, BLUE)}.`,
  };
}
