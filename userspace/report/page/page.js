// SPDX-License-Identifier: GPL-2.0-or-later
// Draws the results that the page carries.

const results = JSON.parse(document.getElementById("results").textContent);
// Of runs that differ only in their seed, the charts show the median one.
const summaries = results.summaries;
const runs = summaries.map((summary) => results.runs[summary.median_run]);
const severalSeeds = runs.length < results.runs.length;
const first = runs[0];
// Okabe and Ito's colours, which stay apart for the colour-blind.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a7f00"];
const colours = runs.map((_, i) => PALETTE[i % PALETTE.length]);
const MOST_CHARTS = 12;
// An adversary sets other capacities against each sender. Another seed's starts make a small difference too.
const ownOptimums = runs.some((run) =>
  Math.abs(run.optimum_mbps - first.optimum_mbps) > (run.seed === first.seed ? 0 : 0.01 * first.optimum_mbps));

// Runs are told apart by whichever of their settings differ.
function runLabel(run) {
  const differs = (read) => runs.some((other) => read(other) !== read(run));
  const parts = [run.cc];
  if (differs((r) => r.queue)) parts.push(run.queue);
  for (const [name, value] of Object.entries(run.parameters)) {
    const unusual = value !== first.parameters[name];
    if (unusual && run.cc === (name.includes(".") ? name.split(".")[0] : "linmimd")) parts.push(`${name}=${value}`);
  }
  if (run.sender && differs((r) => r.sender)) parts.push(run.sender);
  if (differs((r) => r.kernel)) parts.push(run.kernel);
  if (!severalSeeds && differs((r) => r.seed)) parts.push(`seed ${run.seed}`);
  return parts.join(", ");
}

// A figure that would mean nothing is null.
function fixed(number, digits) {
  return number?.toFixed(digits) ?? "–";
}

// The median, and with several seeds the range.
function cell(summary, spread, digits, unit = "") {
  if (spread === null) return "–";
  const show = (number) => (unit === "%" ? 100 * number : number).toFixed(digits);
  return show(spread.median) + unit + (summary.seeds.length > 1 ? ` (${show(spread.min)}–${show(spread.max)})` : "");
}

function addTables() {
  const msDigits = summaries.every((row) => row.queue_delay_p99_ms?.max < 1) ? 3 : 1;
  addTable("summary",
    ["", "Value, Mbit/s", "Of optimum", "Retransmitted", "Mean queue, ms", "99th percentile, ms", "Jain index"],
    summaries.map((row, i) => [runLabel(runs[i]), cell(row, row.value_mbps, 2), cell(row, row.fraction_of_optimum, 1, "%"),
      cell(row, row.retransmit_fraction, 2, "%"), cell(row, row.queue_delay_mean_ms, msDigits),
      cell(row, row.queue_delay_p99_ms, msDigits), cell(row, row.jain_index, 2)]));

  document.getElementById("job-section").hidden = first.jobs.length === 0;
  if (first.jobs.length > 0) {
    addTable("jobs", ["", "Min", "Max", "Weight", "Due", ...runs.map(runLabel)],
      first.jobs.map((job, i) => [isolated(job.name), job.min_mbps || "", job.max_mbps || "", job.weight_mbps || "", fixed(job.due_mbps, 2),
        ...summaries.map((column) => (column.job_goodput_mbps[i] ? cell(column, column.job_goodput_mbps[i], 2) : ""))]));
  }

  const outcome = (column, i) => column.completion_s[i].median > 0 ?
    cell(column, column.completion_s[i], 3, " s") :
    cell(column, column.goodput_mbps[i], 2) + (column.unfinished[i] > 0 ? `, ${column.unfinished[i]} unfinished` : "");
  const optimums = ownOptimums ? runs : [first];
  addTable("flows", ["", "Path", "Value", ...optimums.map((run) => (ownOptimums ? `Optimum for ${runLabel(run)}` : "Optimum")), ...runs.map(runLabel)],
    first.flows.map((flow, i) => [isolated(flow.name), route(flow.path), flow.val, ...optimums.map((run) => fixed(run.flows[i].optimum_mbps, 2)),
      ...summaries.map((column) => outcome(column, i))]),
    { value: (row) => row[2], source: (row) => row[1].split(" → ")[0], destination: (row) => row[1].split(" → ").pop() },
    [...optimums, ...runs].map((_, i) => 3 + i));

  addTable("links", ["", "Mbit/s", ...runs.flatMap((run) => [`${runLabel(run)}: queue, ms`, "drops"])],
    first.links.map((link, i) => [route([link.from, link.to]), link.rate_mbps, ...runs.flatMap((run) =>
      [fixed(run.links[i]?.queue_delay_ms.p99, msDigits), run.links[i]?.drops.toFixed(0) ?? ""])]),
    { source: (row) => row[0].split(" → ")[0] }, runs.map((_, i) => 3 + 2 * i));

  addTable("settings", ["", ...runs.map(runLabel)], [
    ...["queue", "engine", "kernel", "sender", "seed"].map((key) => [key, ...runs.map((run) => run[key])]),
    ...(severalSeeds ? [["all seeds", ...summaries.map((summary) => summary.seeds.join(", "))]] : []),
    ...[...new Set(runs.flatMap((run) => Object.keys(run.figures)))].map((key) =>
      [key, ...runs.map((run) => run.figures[key]?.toFixed(2) ?? "")]),
    ...[...new Set(runs.flatMap((run) => Object.keys(run.parameters)))].map((key) => [key, ...runs.map((run) => run.parameters[key] ?? "")])]);
}

// One series for each run, and the optimum if there is one.
function addChart(parent, title, series, top, optimum) {
  const box = add(parent, "div");
  add(box, "h3", title);
  const columns = optimum ? [...series, optimum] : series;
  const rows = (optimum ?? series[0]).map((_, t) => [(t + 0.5) * first.interval_s, ...columns.map((column) => column[t] ?? null)]);
  if (rows.length === 0) return;
  // The library writes its labels as HTML, so it gets numbers and never names.
  new Dygraph(add(box, "div", "", { class: "plot" }), rows, {
    labels: ["s", ...runs.map((_, i) => `run ${i + 1}`), ...(optimum ? ["optimum"] : [])],
    colors: [...colours, "#1c2430"],
    series: { optimum: { strokePattern: [5, 4], strokeWidth: 1.2 } },
    strokeWidth: 1.4,
    rollPeriod: optimum && !ownOptimums ? Math.ceil(rows.length / 30) : 1,
    valueRange: [0, Math.max(top * 1.25, 0.01)],
    gridLineColor: "#e3e7ec",
    axes: { y: { axisLabelWidth: 38, pixelsPerLabel: 30 }, x: { pixelsPerLabel: 50 } },
    underlayCallback(canvas, area, chart) {
      canvas.fillStyle = "#f1f3f6";
      canvas.fillRect(area.x, area.y, Math.max(0, chart.toDomXCoord(results.warmup_s) - area.x), area.h);
    },
  });
}

// The items with the highest scores, in their own order.
function leading(items, score, parent) {
  const chosen = new Set([...items].sort((a, b) => score(b) - score(a)).slice(0, MOST_CHARTS));
  if (items.length > MOST_CHARTS) add(parent, "p", `The largest ${MOST_CHARTS} of ${items.length}.`);
  return items.filter((item) => chosen.has(item));
}

function addCharts() {
  const greatest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);
  const overRuns = (read) => greatest(runs.map(read));

  const rates = document.getElementById("rates");
  const flowScore = (i) => overRuns((run) => Math.max(run.flows[i].goodput_mbps, run.flows[i].optimum_mbps));
  const fastest = greatest(first.flows.map((flow, i) => Math.max(greatest(flow.optimum_series_mbps), flowScore(i))));
  for (const i of leading([...first.flows.keys()], flowScore, rates)) {
    const flow = first.flows[i];
    for (const own of ownOptimums ? runs : [first]) {
      const series = runs.map((run) => (ownOptimums && run !== own ? [] : run.flows[i].series_mbps));
      addChart(rates, `${isolated(flow.name)}, ${ownOptimums ? runLabel(own) : `value ${flow.val}`}`, series, fastest,
        own.flows[i].optimum_mbps === null ? undefined : own.flows[i].optimum_series_mbps);
    }
  }

  const queues = document.getElementById("queues");
  const linkScore = (i) => overRuns((run) => run.links[i]?.queue_delay_ms.p99 ?? 0);
  const queued = [...first.links.keys()].filter((i) => runs.some((run) => run.links[i]?.queue_delay_ms.p99 !== null));
  if (queued.length === 0) add(queues, "p", "This model has no queues.");
  for (const i of leading(queued, linkScore, queues)) {
    const series = runs.map((run) => run.links[i]?.series_queue_delay_ms ?? []);
    addChart(queues, route([first.links[i].from, first.links[i].to]), series, greatest(series.map(greatest)));
  }
}

function groupName(group) {
  if (group.most_bytes === 0) return group.val === 0 ? "all" : `value ${group.val}`;
  return group.most_bytes < 1e6 ? `to ${group.most_bytes / 1e3} kB` : `to ${group.most_bytes / 1e6} MB`;
}

// A bar for each run in each group. Slowdowns span decades, so the scale is logarithmic.
function addBars(title, names, read) {
  const box = add(document.getElementById("slowdowns"), "div");
  add(box, "h3", title);
  const rowHeight = 12 * runs.length + 8;
  const svg = box.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
  svg.setAttribute("viewBox", `0 0 340 ${rowHeight * names.length}`);
  const bars = summaries.flatMap((summary, run) => summary.transfers.map((group) =>
    ({ run, row: names.indexOf(groupName(group)), value: read(group).median })));
  const scale = 210 / Math.log(Math.max(2, ...bars.map((bar) => bar.value)));
  const label = (text, x, y, anchor) => add(svg, "text", text, { x, y, style: `font-size: 10px; text-anchor: ${anchor}` });
  names.forEach((name, row) => label(name, 76, (row + 0.5) * rowHeight, "end"));
  for (const { run, row, value } of bars) {
    const [y, width] = [row * rowHeight + 12 * run, 1 + scale * Math.log(Math.max(value, 1))];
    add(svg, "rect", "", { x: 82, y, width, height: 10, fill: colours[run] });
    label(value.toFixed(value < 100 ? 2 : 0), 86 + width, y + 9, "start");
  }
}

function addTransfers() {
  const rows = summaries.flatMap((summary, i) => summary.transfers.map((group) => ({ summary, group, run: runs[i] })))
    .sort((a, b) => a.group.val - b.group.val || a.group.most_bytes - b.group.most_bytes);
  if (rows.length === 0) return;
  document.getElementById("transfer-section").hidden = false;
  const names = [...new Set(rows.map((row) => groupName(row.group)))];
  addBars("Mean slowdown", names, (group) => group.slowdown_mean);
  addBars("99th percentile of slowdown", names, (group) => group.slowdown_p99);
  addTable("transfers", ["", "", "Count", "Unfinished", "Mean, ms", "99th percentile, ms", "Mean slowdown", "99th percentile"],
    rows.map(({ summary, group, run }) => [groupName(group), runLabel(run), group.count, group.unfinished,
      ...[group.completion_mean_ms, group.completion_p99_ms, group.slowdown_mean, group.slowdown_p99].map((spread) => cell(summary, spread, 2))]));
}

// Places nodes so that their distances on the page follow their distances in hops.
function layOut(count, edges) {
  const hops = Array.from({ length: count }, (_, i) => Array.from({ length: count }, (_, j) => (i === j ? 0 : Infinity)));
  for (const [a, b] of edges) hops[a][b] = hops[b][a] = 1;
  for (const via of hops.keys()) {
    for (const row of hops) row.forEach((d, j) => { row[j] = Math.min(d, row[via] + hops[via][j]); });
  }
  const points = hops.map((_, i) => [i, Math.sin(i * 2.4) / 2]);
  for (let pass = 0; pass < 300; pass++) {
    points.forEach((point, i) => {
      let [x, y, total] = [0, 0, 0];
      points.forEach((other, j) => {
        if (i === j) return;
        const wanted = Math.min(hops[i][j], Math.sqrt(count) + 2);
        const stretch = wanted / (Math.hypot(point[0] - other[0], point[1] - other[1]) || 1e-6);
        const weight = 1 / wanted ** 2;
        x += weight * (other[0] + (point[0] - other[0]) * stretch);
        y += weight * (other[1] + (point[1] - other[1]) * stretch);
        total += weight;
      });
      points[i] = [x / total, y / total];
    });
  }
  return points;
}

function addNetwork() {
  const svg = document.getElementById("network");
  const names = [...new Set(first.links.flatMap((link) => [link.from, link.to]))];
  if (names.length < 2 || names.length > 250) return;
  const edges = first.links.map((link) => [names.indexOf(link.from), names.indexOf(link.to)]);
  const points = layOut(names.length, edges);
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const span = (values) => Math.max(...values) - Math.min(...values);
  const scale = Math.min(740 / span(xs), 520 / span(ys), 220);
  const at = points.map(([x, y]) => [80 + (x - Math.min(...xs)) * scale, 34 + (y - Math.min(...ys)) * scale]);
  svg.setAttribute("viewBox", `0 0 900 ${span(ys) * scale + 56}`);

  const fastest = Math.max(...first.links.map((link) => link.rate_mbps));
  edges.forEach(([a, b], i) => add(svg, "line", "", { x1: at[a][0], y1: at[a][1], x2: at[b][0], y2: at[b][1],
    stroke: "#aab4c0", "stroke-width": 1 + (4 * first.links[i].rate_mbps) / fastest }));
  if (edges.length <= 40) edges.forEach(([a, b], i) => add(svg, "text", String(Number(first.links[i].rate_mbps.toPrecision(3))),
    { class: "rate", x: (at[a][0] + at[b][0]) / 2, y: (at[a][1] + at[b][1]) / 2 + 4 }));
  at.forEach(([x, y], i) => {
    add(svg, "circle", "", { cx: x, cy: y, r: 6, fill: "#1c2430" });
    add(svg, "text", names[i], { x, y: y - 12 });
  });
}

// Files of release 0.1.0 name no engine, and a model where the kernel would be.
function provenance() {
  const simulated = runs.filter((run) => run.engine === "sim" || /^(the|an) /.test(run.kernel)).length;
  if (simulated === 0) return "Measured with real TCP in a virtual machine";
  return simulated === runs.length ? `Simulated with ${first.kernel}` : "Some runs are simulated and some measured (see Settings)";
}

document.title = document.getElementById("title").textContent = results.scenario;
document.getElementById("setting").textContent =
  `${provenance()}, from ${results.warmup_s} s to ${results.duration_s} s. ` +
  (ownOptimums ? "Each run has an optimum of its own." :
    first.optimum_mbps > 0 ? `The optimum is ${first.optimum_mbps.toFixed(2)} Mbit/s of value.` : "Value alone does not judge this scenario.") +
  (severalSeeds ? " Figures are the median over seeds, with the range. Charts show the median run." : "");
for (const key of document.querySelectorAll(".key")) {
  runs.forEach((run, i) => add(key, "span", `━ ${runLabel(run)}`, { style: `color: ${colours[i]}` }));
}
addTables();
addTransfers();
addCharts();
addNetwork();
