// The mathematics that the figures share. Every function is pure.

const sum = (values) => values.reduce((total, value) => total + value, 0);
const average = (values) => sum(values) / values.length;
const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const evenly = (from, to, count) => times(count, (i) => from + ((to - from) * i) / (count - 1));
const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

// Handles stop at round values, so that a reader can repeat a figure's sums by hand.
const snap = (value, step, low, high) =>
  clamp(Number((Math.round(value / step) * step).toFixed(6)), low, high);
const snapDigits = (value, low, high) => clamp(Number(value.toPrecision(2)), low, high);

function rescaled(masses) {
  const total = sum(masses);
  return masses.map((mass) => mass / total);
}

// Interpolates between order statistics, as NumPy does.
function quantile(values, level) {
  const sorted = Float64Array.from(values).sort();
  const place = level * (sorted.length - 1);
  const below = sorted[Math.floor(place)];
  return below + (place % 1) * (sorted[Math.ceil(place)] - below);
}

// The count in each bin, by the bin's left edge.
function histogram(values, width) {
  const counts = new Map();
  for (const value of values) {
    const edge = width * Math.floor(value / width);
    counts.set(edge, (counts.get(edge) ?? 0) + 1);
  }
  return counts;
}

// Where an increasing function reaches a level.
function bisect(rising, level, low, high, halvings = 44) {
  for (let i = 0; i < halvings; i++) {
    const middle = (low + high) / 2;
    if (rising(middle) < level) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

const normalPdf = (x, mean = 0, sd = 1) =>
  Math.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * Math.sqrt(2 * Math.PI));

// A power series in the middle, and Laplace's continued fraction in the tails.
function normalCdf(x, mean = 0, sd = 1) {
  const u = (x - mean) / sd;
  if (Math.abs(u) < 3) {
    let series = 0;
    for (let k = 1, term = u; k < 80; k += 2, term *= (u * u) / k) series += term;
    return 0.5 + normalPdf(u) * series;
  }
  let fraction = Math.abs(u);
  for (let k = 60; k > 0; k--) fraction = Math.abs(u) + k / fraction;
  return u < 0 ? normalPdf(u) / fraction : 1 - normalPdf(u) / fraction;
}

const normalQuantile = (level) => bisect(normalCdf, level, -9, 9);

// For whole degrees of freedom, with t = √df tan θ, the density of θ is a power of its cosine.
function cosineIntegral(power, angle) {
  const [sine, cosine] = [Math.sin(angle), Math.cos(angle)];
  let integral = power % 2 ? sine : angle;
  let edge = power % 2 ? sine * cosine * cosine : sine * cosine;
  for (let k = 2 + (power % 2); k <= power; k += 2, edge *= cosine * cosine) {
    integral = (edge + (k - 1) * integral) / k;
  }
  return integral;
}

// A weighted mixture of Student distributions: the prediction of Bayesian kriging.
function studentMixture(weights, centres, scales, df) {
  const whole = 2 * cosineIntegral(df - 1, Math.PI / 2);
  const mixed = (each) => (x) =>
    sum(weights.map((weight, i) => weight * each((x - centres[i]) / scales[i], scales[i])));
  const root = Math.sqrt(df);
  const pdf = mixed((t, scale) => (1 + (t * t) / df) ** (-(df + 1) / 2) / (whole * root * scale));
  const cdf = mixed((t) => 0.5 + cosineIntegral(df - 1, Math.atan(t / root)) / whole);
  const reach = 20 * Math.max(...scales);
  const ends = [Math.min(...centres) - reach, Math.max(...centres) + reach];
  return { pdf, cdf, quantile: (level) => bisect(cdf, level, ...ends) };
}

// The lower Cholesky factor of the matrix whose entries are entry(i, j), row by row.
function cholesky(size, entry) {
  const factor = [];
  for (let i = 0; i < size; i++) {
    const row = (factor[i] = new Float64Array(i + 1));
    for (let j = 0; j <= i; j++) {
      const above = factor[j];
      let rest = entry(i, j);
      for (let k = 0; k < j; k++) rest -= row[k] * above[k];
      row[j] = i === j ? Math.sqrt(rest) : rest / above[j];
    }
  }
  return factor;
}

// Solves L x = b. Then aᵀK⁻¹b is dot(whiten(L, a), whiten(L, b)).
function whiten(factor, b) {
  const x = [];
  factor.forEach((row, i) => x.push((b[i] - dot(x, row)) / row[i]));
  return x;
}

// Park and Miller's generator, so that a figure is the same every time it is shown.
function generator(seed) {
  let state = seed;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  times(5, uniform);
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal };
}
