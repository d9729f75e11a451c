// SPDX-License-Identifier: GPL-2.0-or-later
// Draws the plan that the page carries.

const plan = JSON.parse(document.getElementById("results").textContent);
const mbps = (number) => number.toFixed(plan.value_mbps < 1000 ? 2 : 0);
const ends = (link) => (link ? route([link.from, link.to]) : "");

function addChoices() {
  const today = plan.simulated[0];
  const label = (run) => (run.cc === "cubic" ? "Today, with CUBIC" :
    run.queue === "fifo" ? "With linmimd on the hosts" : "With the marker on the routers too");
  const row = (name, value, share) => [name, mbps(value), share === null ? "breaks a job's terms" : `${(100 * share).toFixed(1)}%`,
    `${(value / today.value_mbps).toFixed(2)} ×`];
  addTable("choices", ["", "Value, Mbit/s", "Of the optimum", "Against today"],
    [...plan.simulated.map((run) => row(label(run), run.value_mbps, run.fraction_of_optimum)), row("At the optimum", today.optimum_mbps, 1)]);
}

function addShort() {
  addTable("short", ["", "Bottleneck", "Demand", "Gets", "Missing"],
    plan.short.map((index) => plan.flows[index]).map((flow) => [isolated(flow.name), ends(flow.bottleneck),
      flow.demand_mbps?.toFixed(2) ?? "unlimited", flow.rate_mbps.toFixed(2), flow.demand_mbps ? flow.missing_mbps.toFixed(2) : ""]),
    { bottleneck: (row) => row[1] || "none" }, [2, 3, 4]);
}

function addCurve() {
  new Dygraph(document.getElementById("curve"), plan.curve.map((point) => [point.rounds, point.value_mbps, point.upper_bound_mbps]),
    { labels: ["rounds", "primal", "dual"], colors: ["#0072b2", "#d55e00"], strokeWidth: 1.6,
      valueRange: [0, 2 * plan.upper_bound_mbps], gridLineColor: "#e3e7ec" });
}

const priced = plan.links.filter((link) => link.price > 1e-6 && link.bottleneck);
document.title = document.getElementById("title").textContent = plan.scenario;
document.getElementById("setting").textContent = `With every flow running, the plan carries ${mbps(plan.value_mbps)} Mbit/s of value. ` +
  `${priced.length} of ${plan.links.length} links have a price. Nothing on this page was measured.`;
document.getElementById("summary").textContent = plan.summary;
document.getElementById("short-section").hidden = plan.short.length === 0;
if (plan.short.length > 0) addShort();
if (plan.sketched_s > 0) {
  document.getElementById("span").textContent =
    `in coarse steps since the scenario is large: with every flow running for ${plan.sketched_s.toPrecision(2)} s, of which the second half counts`;
}
document.getElementById("gain").hidden = plan.simulated.length === 0;
document.getElementById("convergence").hidden = !plan.curve;
if (plan.simulated.length > 0) addChoices();
if (plan.curve) addCurve();
addTable("links", ["", "Mbit/s", "Price", "A tenth more adds, Mbit/s of value"],
  priced.sort((a, b) => b.price * b.capacity_mbps - a.price * a.capacity_mbps).map((link) =>
    [ends(link), mbps(link.capacity_mbps), link.price.toFixed(3), link.tenth_more_worth_mbps?.toFixed(2) ?? ""]));
document.getElementById("job-section").hidden = plan.jobs.length === 0;
if (plan.overbooked.length > 0) {
  document.getElementById("overbooked").textContent = `The guarantees do not fit on ${plan.overbooked.map(ends).join(", ")}, and are cut in proportion.`;
}
if (plan.jobs.length > 0) {
  addTable("jobs", ["", "Min", "Max", "Weight", "Mbit/s"],
    plan.jobs.map((job) => [isolated(job.name), job.min_mbps || "", job.max_mbps || "", job.weight_mbps || "", job.rate_mbps.toFixed(2)]));
}
addTable("flows", ["", "Bottleneck", "Value", "Mbit/s", "Wins above"],
  plan.flows.map((flow) => [isolated(flow.name), ends(flow.bottleneck), flow.val, flow.rate_mbps.toFixed(2),
    flow.advice]),
  { bottleneck: (row) => row[1] || "none", value: (row) => row[2] }, [3]);
