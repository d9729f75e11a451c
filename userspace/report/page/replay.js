// SPDX-License-Identifier: GPL-2.0-or-later
"use strict";

const replay = JSON.parse(document.getElementById("results").textContent);
const colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f7f7f", "#8a7f00"].slice(0, replay.policies.length);

replay.policies.forEach((policy, i) => {
  const label = document.getElementById("key").appendChild(document.createElement("span"));
  label.textContent = policy.name;
  label.style.color = colours[i];
});

function plot(id, scaled) {
  const rows = replay.packets.map((sent, t) =>
    [sent, ...[...replay.policies.map((policy) => policy.mean_prefix[t]), replay.best[t]].map((words) => scaled(words, replay.best[t]))]);
  new Dygraph(document.getElementById(id), rows, {
    labels: ["packets", ...replay.policies.map((policy) => policy.name), "best"],
    colors: [...colours, "#1c2430"],
    series: { best: { strokePattern: [5, 4] } },
    strokeWidth: 1.6,
    includeZero: true,
    gridLineColor: "#e3e7ec",
  });
}

plot("prefix", (words) => words);
plot("share", (words, best) => best > 0 ? 100 * words / best : null);
